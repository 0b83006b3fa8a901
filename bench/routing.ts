// What a publish that matches one endpoint costs, among few endpoints and among many.
import type { Api } from "../test/support/api.js";
import { createContender } from "./contender.js";
import { startHookwright } from "./hookwright-service.js";
import { isFailure } from "./ledger.js";
import { startMeter } from "./meter.js";
import type { Options } from "./options.js";
import { EVENT_TYPE } from "./payload.js";
import { PARTS, type PerPart } from "./process-usage.js";
import type { Defer, Report } from "./service.js";
import { median, sum } from "./statistics.js";
import { figure, formatBlocks } from "./table.js";

const TARGET_RATIO = 1.2;
const CALLS_AT_ONCE = 16;
const WARM_UP_SECONDS = 3;

/** Each misses the event in one of four ways: by type, channel, label or application. */
async function addBystanders(api: Api, url: string, count: number, signal: AbortSignal): Promise<void> {
  const application = await api.post("/v1/applications", { name: "Bystander" });
  let made = 0;
  async function keepAdding(): Promise<void> {
    for (let index = made++; index < count && !signal.aborted; index = made++) {
      const ways = [
        { event_type: `other.type${index}` },
        { channel: `channel${index}` },
        { label_filters: { customer: `customer${index}` } },
      ];
      const way = ways[index % 4];
      const { id } = await api.post("/v1/endpoints", { url, application_id: way ? undefined : application.id });
      await api.post("/v1/subscriptions", { endpoint_id: id, event_type: EVENT_TYPE, ...way });
    }
  }
  await Promise.all(Array.from({ length: CALLS_AT_ONCE }, keepAdding));
}

async function startSide(endpoints: number, signal: AbortSignal, defer: Defer) {
  console.error(`Creating ${endpoints} endpoints...`);
  const meter = await startMeter({ signal });
  defer(meter.receiver.close);
  const urls = meter.receiver.urls(1);
  const server = await startHookwright({ urls }, defer);
  // At the same URL, so that a wrong match shows as a duplicate.
  await addBystanders(server.api(), urls[0], endpoints - 1, signal);
  const { run } = createContender(server, meter, {}, signal);
  await run(WARM_UP_SECONDS);
  return { run, meter, rounds: [] as Awaited<ReturnType<typeof run>>[] };
}

export async function measureRouting(options: Options, signal: AbortSignal, defer: Defer): Promise<Report> {
  const { sizes = [10, 10_000], rounds, seconds } = options;
  const sides = [await startSide(sizes[0], signal, defer), await startSide(sizes[1], signal, defer)];
  // In turns, so that a drift in the machine's speed touches both alike.
  for (let turn = 0; turn < rounds; turn++) for (const side of sides) side.rounds.push(await side.run(seconds));

  const costs = (msOf: (cpuMs: PerPart) => number) =>
    sides.map((side) => median(side.rounds.map(({ cpuMs, events }) => (msOf(cpuMs) * 1000) / events)));
  const line = (label: string, [few, many]: number[]) => [`  ${label}`, ...[few, many, many / few].map(figure)];
  const total = costs((cpuMs) => sum(Object.values(cpuMs)));
  const lines = [
    ...PARTS.filter((part) => part in sides[0].rounds[0].cpuMs).map((part) =>
      line(
        part,
        costs((cpuMs) => cpuMs[part] ?? Number.NaN),
      ),
    ),
    line("all", total),
  ];
  const faults = sides.map(({ meter }) => meter.faults()).filter((found) => isFailure(found) || found.duplicates > 0);
  const title = `CPU µs to publish and deliver one event; medians of ${rounds} x ${seconds} s`;
  return {
    table: formatBlocks(["endpoints", ...sizes.map(String), "ratio"], [{ title, lines }]),
    remarks: [
      `The target, a ratio of at most ${TARGET_RATIO}, is ${total[1] / total[0] <= TARGET_RATIO ? "met" : "missed"}.`,
      ...faults.map((found) => `FAILED: ${JSON.stringify(found)}`),
    ],
    hasFailed: faults.length > 0,
  };
}
