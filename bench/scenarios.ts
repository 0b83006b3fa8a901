// What each kind of workload does, and which rows it adds to the table.
import { setTimeout as delay } from "node:timers/promises";
import type { Contender } from "./contender.js";
import { mapParts, PARTS, type PerPart, peakResidentMib, residentMib, watchCpu } from "./process-usage.js";
import { percentile } from "./statistics.js";
import type { Row } from "./table.js";
import type { Workload } from "./workloads.js";

const WARM_UP_SECONDS = 5;
/** Lets the work of starting die down before a service counts as idle. */
const START_UP_MS = 2000;

export interface Stage {
  workload: Workload;
  hookwright: Contender;
  relay: Contender;
  seconds: number;
  rounds: number;
  signal: AbortSignal;
}

interface Samples<Sample> {
  hookwright: Sample[];
  relay: Sample[];
}

/** In turns, so that a drift in the machine's speed touches both alike. */
async function alternate<Sample>(
  stage: Stage,
  times: number,
  take: (contender: Contender) => Sample | Promise<Sample>,
): Promise<Samples<Sample>> {
  const samples: Samples<Sample> = { hookwright: [], relay: [] };
  for (let turn = 0; turn < times; turn++) {
    for (const side of ["relay", "hookwright"] as const) {
      stage.signal.throwIfAborted();
      samples[side].push(await take(stage[side]));
    }
  }
  return samples;
}

/** The warm-up is never paced: a trickle would leave the code unoptimised. */
async function runRounds(stage: Stage) {
  const { seconds, rounds } = stage;
  await alternate(stage, 1, (contender) => contender.run(Math.min(seconds, WARM_UP_SECONDS), { rate: undefined }));
  return alternate(stage, rounds, (contender) => contender.run(seconds));
}

function row<Sample>(label: string, samples: Samples<Sample>, figureOf: (sample: Sample) => number | undefined): Row {
  const figures = (side: Sample[]) => side.map((sample) => figureOf(sample) ?? Number.NaN);
  return { label, hookwright: figures(samples.hookwright), relay: figures(samples.relay) };
}

const rowPerPart = <Sample>(label: string, samples: Samples<Sample>, figuresOf: (sample: Sample) => PerPart): Row[] =>
  PARTS.map((part) => row(`${label}: ${part}`, samples, (sample) => figuresOf(sample)[part]));

async function throughput(stage: Stage): Promise<Row[]> {
  const rounds = await runRounds(stage);
  const peaks = await alternate(stage, 1, ({ pids }) => peakResidentMib(pids()));
  const unit = (stage.workload.endpoints ?? 1) > 1 ? "deliveries/s" : "events delivered/s";
  return [
    row(unit, rounds, (round) => round.deliveriesPerSecond),
    ...rowPerPart("CPU µs/event", rounds, ({ cpuMs, events }) => mapParts(cpuMs, (ms) => (ms * 1000) / events)),
    row("peak MiB: Node", peaks, (peak) => peak.Node),
  ];
}

async function latency(stage: Stage): Promise<Row[]> {
  const rounds = await runRounds(stage);
  return [50, 99].map((rank) =>
    row(`publish to arrival, p${rank} ms`, rounds, ({ latenciesMs }) => percentile(latenciesMs, rank)),
  );
}

async function footprint(stage: Stage): Promise<Row[]> {
  const { seconds, rounds, signal } = stage;
  await delay(START_UP_MS, undefined, { signal });
  const watches = await alternate(stage, 1, ({ pids }) => watchCpu(pids()));
  await delay(seconds * 1000, undefined, { signal });
  const idleCpu = rowPerPart("idle CPU, % of a core", watches, (used) => mapParts(used(), (ms) => ms / seconds / 10));
  const idle = await alternate(stage, 1, ({ pids }) => residentMib(pids()));
  await alternate(stage, 1, (contender) => contender.run(seconds));
  const peaks = await alternate(stage, 1, ({ pids }) => peakResidentMib(pids()));
  const restarts = await alternate(stage, rounds, (contender) => contender.restart());
  return [
    ...rowPerPart("idle MiB", idle, (sizes) => sizes),
    ...rowPerPart("peak MiB", peaks, (sizes) => sizes),
    ...idleCpu,
    row("ms to ready, with data", restarts, (ms) => ms),
  ];
}

export const SCENARIOS = { throughput, latency, footprint };
