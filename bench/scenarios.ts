// What each kind of workload does, and which rows it adds to the table.
import { setTimeout as delay } from "node:timers/promises";
import type { CostedRound } from "./contender.js";
import { creation, creationAtSize } from "./creation.js";
import { crowd } from "./crowd.js";
import { timeJournaledWrites } from "./journal-probe.js";
import { MB_PER_MIB, mapParts, peakResidentMib, residentMib, watchCpu } from "./process-usage.js";
import {
  aimed,
  alternate,
  percentileRows,
  row,
  rowPerPart,
  runRounds,
  type Samples,
  type Stage,
  warmUpBoth,
} from "./rounds.js";
import { percentile, sum } from "./statistics.js";
import type { Row } from "./table.js";

/** Lets the work of starting die down before a service counts as idle. */
const START_UP_MS = 20_000;
const JOURNAL_PROBE_SECONDS = 2;
const ARRIVAL = "publish to arrival";

function rateRow({ workload }: Stage, rounds: Samples<CostedRound>): Row {
  const { floor, aim, endpoints = 1 } = workload;
  const unit = endpoints > 1 ? "deliveries/s" : "events delivered/s";
  return aimed(
    row(unit, rounds, (round) => round.deliveriesPerSecond),
    { of: "ratio", floor, aim },
  );
}

async function rateAndCostRows(stage: Stage, rounds: Samples<CostedRound>): Promise<Row[]> {
  const peaks = await alternate(stage, 1, ({ pids }) => peakResidentMib(pids()));
  return [
    rateRow(stage, rounds),
    ...rowPerPart("CPU µs/event", rounds, ({ cpuMs, events }) => mapParts(cpuMs, (ms) => (ms * 1000) / events)),
    ...rowPerPart("peak MiB", peaks, ({ Node, api, worker }) => ({ Node, api, worker })),
  ];
}

const throughput = async (stage: Stage): Promise<Row[]> => rateAndCostRows(stage, await runRounds(stage));

async function afterQuiet(stage: Stage): Promise<Row[]> {
  const { seconds, quiet, signal } = stage;
  // The relay has its round in the last seconds of the server's quiet time.
  const pauseSeconds = stage.workload.baseline === "relay" ? Math.max(0, quiet - seconds) : quiet;
  await warmUpBoth(stage);
  const rounds = await alternate(stage, stage.rounds, async (contender) => {
    if (contender === stage.baseline) await delay(pauseSeconds * 1000, undefined, { signal });
    return contender.run(seconds);
  });
  return rateAndCostRows(stage, rounds);
}

async function costPerDelivery(stage: Stage): Promise<Row[]> {
  const rounds = await runRounds(stage);
  const costOf = ({ cpuMs, latenciesMs }: CostedRound) => mapParts(cpuMs, (ms) => (ms * 1000) / latenciesMs.length);
  return [
    aimed(
      row("CPU µs/delivery: all", rounds, (round) => sum(Object.values(costOf(round)))),
      { of: "ratio", most: 2 },
    ),
    ...rowPerPart("CPU µs/delivery", rounds, costOf),
    rateRow(stage, rounds),
  ];
}

/** The backlog builds up while the endpoint is paused, and the time runs from its resumption. */
async function drain(stage: Stage): Promise<Row[]> {
  const api = stage.server.api();
  const endpointPath = `/v1/endpoints/${(await api.get("/v1/endpoints")).data[0].id}`;
  const release = () => api.post(`${endpointPath}/resume`, {});
  await warmUpBoth(stage);
  const rounds = await alternate(stage, stage.rounds, async (contender) => {
    if (contender === stage.baseline) return contender.run(stage.seconds);
    await api.post(`${endpointPath}/pause`, {});
    return contender.run(stage.seconds, { events: stage.workload.backlog, batch: 100, connections: 8, release });
  });
  return [rateRow(stage, rounds)];
}

async function latency(stage: Stage): Promise<Row[]> {
  const { workload, server, seconds } = stage;
  const writesMs: number[][] = [];
  await warmUpBoth(stage);
  const arrivalsMs = await alternate(stage, stage.rounds, async (contender) => {
    const { latenciesMs } = await contender.run(seconds);
    if (contender === stage.hookwright)
      writesMs.push(await timeJournaledWrites(server.mongodbUrl(), workload.rate ?? 1, JOURNAL_PROBE_SECONDS));
    return latenciesMs;
  });
  const [p50, p99] = percentileRows(ARRIVAL, arrivalsMs);
  return [
    aimed(p50, { of: "figure", most: 3 }),
    aimed(p99, { of: "figure", most: 8 }),
    ...percentileRows("one journaled MongoDB write", { hookwright: writesMs, baseline: [] }),
  ];
}

async function isolation(stage: Stage): Promise<Row[]> {
  const redisKib = await crowd(stage.server, stage.receiver, stage.signal);
  await warmUpBoth(stage);
  const arrivalsMs = await alternate(stage, stage.rounds, async ({ run }) => (await run(stage.seconds)).latenciesMs);
  const [p50, p99] = percentileRows(ARRIVAL, arrivalsMs);
  const peaks = await alternate(stage, 1, ({ pids }) => peakResidentMib(pids()));
  return [
    p50,
    aimed(p99, { of: "ratio", most: 2 }),
    aimed(
      row("peak MB: Node", peaks, ({ Node = Number.NaN }) => Node * MB_PER_MIB),
      { of: "figure", most: 500 },
    ),
    {
      label: "Redis's keys, KiB; baseline: at 100,000",
      hookwright: [redisKib.atEnd],
      baseline: [redisKib.atATenth],
      target: { of: "ratio", most: 1 },
    },
  ];
}

async function inFlight({ hookwright, receiver, seconds, rounds }: Stage): Promise<Row[]> {
  const medians: number[] = [];
  // The first round warms up, and lets each lane earn its slots.
  while (medians.length <= rounds) {
    const samples: number[] = [];
    const sampler = setInterval(() => samples.push(receiver.unanswered()), 100);
    await hookwright.run(seconds + 1).finally(() => clearInterval(sampler));
    medians.push(percentile(samples.slice(10, 10 + seconds * 10), 50));
  }
  const label = "attempts in flight, median over time";
  return [{ label, hookwright: medians.slice(1), baseline: [], target: { of: "figure", floor: 2000 } }];
}

async function footprint(stage: Stage): Promise<Row[]> {
  const { seconds, rounds, signal } = stage;
  await delay(START_UP_MS, undefined, { signal });
  const watches = await alternate(stage, 1, ({ pids }) => watchCpu(pids()));
  await delay(seconds * rounds * 1000, undefined, { signal });
  const idleCpu = rowPerPart("CPU, % of a core", watches, (used) =>
    mapParts(used(), (ms) => ms / (seconds * rounds) / 10),
  );
  const idle = await alternate(stage, 1, ({ pids }) => residentMib(pids()));
  await alternate(stage, 1, (contender) => contender.run(seconds));
  const restarts = await alternate(stage, rounds, (contender) => contender.restart());
  const nodeAtMost = ([node, ...others]: Row[], most: number) => [
    aimed(node as Row, { of: "figure", most }),
    ...others,
  ];
  return [
    ...nodeAtMost(
      rowPerPart("MB", idle, (sizes) => mapParts(sizes, (mib) => mib * MB_PER_MIB)),
      150,
    ),
    ...nodeAtMost(idleCpu, 2),
    aimed(
      row("ms to ready, with data", restarts, (ms) => ms),
      { of: "figure", most: 3000 },
    ),
  ];
}

export const SCENARIOS = {
  throughput,
  afterQuiet,
  costPerDelivery,
  drain,
  creation,
  creationAtSize,
  latency,
  isolation,
  inFlight,
  footprint,
};
