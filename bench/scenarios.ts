// What each kind of workload does, and which rows it adds to the table.
import { setTimeout as delay } from "node:timers/promises";
import type { Contender } from "./contender.js";
import { crowd } from "./crowd.js";
import type { Hookwright } from "./hookwright-service.js";
import { mapParts, PARTS, type PerPart, peakResidentMib, residentMib, watchCpu } from "./process-usage.js";
import type { Receiver } from "./receiver.js";
import { percentile } from "./statistics.js";
import type { Row } from "./table.js";
import type { Workload } from "./workloads.js";

/** On two cores, V8 takes this long under load to compile the server. */
const WARM_UP_SECONDS = 10;
/** Lets the work of starting die down before a service counts as idle. */
const START_UP_MS = 20_000;
const MB_PER_MIB = 1.048576;

export interface Stage {
  workload: Workload;
  hookwright: Contender;
  baseline: Contender;
  seconds: number;
  rounds: number;
  signal: AbortSignal;
  /** The server under test, and its receiver. */
  server: Hookwright;
  receiver: Receiver;
}

interface Samples<Sample> {
  hookwright: Sample[];
  baseline: Sample[];
}

/** In turns, so that a drift in the machine's speed touches both alike. */
async function alternate<Sample>(
  stage: Stage,
  times: number,
  take: (contender: Contender) => Sample | Promise<Sample>,
): Promise<Samples<Sample>> {
  const samples: Samples<Sample> = { hookwright: [], baseline: [] };
  for (let turn = 0; turn < times; turn++) {
    for (const side of ["baseline", "hookwright"] as const) {
      stage.signal.throwIfAborted();
      samples[side].push(await take(stage[side]));
    }
  }
  return samples;
}

/** The warm-up is never paced: a trickle would leave the code unoptimised. */
async function runRounds(stage: Stage) {
  const { seconds, rounds } = stage;
  await alternate(stage, 1, (contender) => contender.run(Math.min(3 * seconds, WARM_UP_SECONDS), { rate: undefined }));
  return alternate(stage, rounds, (contender) => contender.run(seconds));
}

function row<Sample>(label: string, samples: Samples<Sample>, figureOf: (sample: Sample) => number | undefined): Row {
  const figures = (side: Sample[]) => side.map((sample) => figureOf(sample) ?? Number.NaN);
  return { label, hookwright: figures(samples.hookwright), baseline: figures(samples.baseline) };
}

const aimed = (some: Row, target: Row["target"]): Row => ({ ...some, target });

const rowPerPart = <Sample>(label: string, samples: Samples<Sample>, figuresOf: (sample: Sample) => PerPart): Row[] =>
  PARTS.map((part) => row(`${label}: ${part}`, samples, (sample) => figuresOf(sample)[part]));

async function throughput(stage: Stage): Promise<Row[]> {
  const rounds = await runRounds(stage);
  const peaks = await alternate(stage, 1, ({ pids }) => peakResidentMib(pids()));
  const { floor, aim } = stage.workload;
  const unit = (stage.workload.endpoints ?? 1) > 1 ? "deliveries/s" : "events delivered/s";
  return [
    aimed(
      row(unit, rounds, (round) => round.deliveriesPerSecond),
      { of: "ratio", floor, aim },
    ),
    ...rowPerPart("CPU µs/event", rounds, ({ cpuMs, events }) => mapParts(cpuMs, (ms) => (ms * 1000) / events)),
    row("peak MiB: Node", peaks, (peak) => peak.Node),
  ];
}

async function percentiles(stage: Stage): Promise<[p50: Row, p99: Row]> {
  const rounds = await runRounds(stage);
  const at = (rank: number) =>
    row(`publish to arrival, p${rank} ms`, rounds, ({ latenciesMs }) => percentile(latenciesMs, rank));
  return [at(50), at(99)];
}

async function latency(stage: Stage): Promise<Row[]> {
  const [p50, p99] = await percentiles(stage);
  return [aimed(p50, { of: "figure", most: 10 }), aimed(p99, { of: "figure", most: 50 })];
}

async function isolation(stage: Stage): Promise<Row[]> {
  const redisKib = await crowd(stage.server, stage.receiver, stage.signal);
  const [p50, p99] = await percentiles(stage);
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
  const nodeAtMost = ([node, ...stores]: Row[], most: number) => [
    aimed(node as Row, { of: "figure", most }),
    ...stores,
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

export const SCENARIOS = { throughput, latency, isolation, inFlight, footprint };
