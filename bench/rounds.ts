// How the two sides of a workload take turns, and how their samples become rows of the table.
import type { Contender } from "./contender.js";
import type { Hookwright } from "./hookwright-service.js";
import type { Timing } from "./options.js";
import { PARTS, type PerPart } from "./process-usage.js";
import type { Receiver } from "./receiver.js";
import { percentile } from "./statistics.js";
import type { Row } from "./table.js";
import type { Workload } from "./workloads.js";

/** The relay is so little code that V8 has compiled it by then. */
const RELAY_WARM_UP_SECONDS = 3;

export interface Stage extends Timing {
  workload: Workload;
  hookwright: Contender;
  baseline: Contender;
  signal: AbortSignal;
  /** The server under test, and its receiver. */
  server: Hookwright;
  receiver: Receiver;
}

export interface Samples<Sample> {
  hookwright: Sample[];
  baseline: Sample[];
}

/** In turns, the baseline first, so that a drift in the machine's speed touches both alike. */
export async function alternate<Sample>(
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

/** Never paced: a trickle would leave the code unoptimised. A round of a fixed size is repeated to fill the time. */
export async function warmUp(stage: Stage, contender: Contender): Promise<void> {
  const isRelay = contender === stage.baseline && stage.workload.baseline === "relay";
  const seconds = isRelay ? Math.min(stage.warmUp, RELAY_WARM_UP_SECONDS) : stage.warmUp;
  const endAt = performance.now() + seconds * 1000;
  do await contender.run(Math.min(seconds, (endAt - performance.now()) / 1000), { rate: undefined });
  while (performance.now() < endAt);
}

export const warmUpBoth = (stage: Stage) => alternate(stage, 1, (contender) => warmUp(stage, contender));

export async function runRounds(stage: Stage) {
  await warmUpBoth(stage);
  return alternate(stage, stage.rounds, (contender) => contender.run(stage.seconds));
}

export function row<Sample>(
  label: string,
  samples: Samples<Sample>,
  figureOf: (sample: Sample) => number | undefined,
): Row {
  const figures = (side: Sample[]) => side.map((sample) => figureOf(sample) ?? Number.NaN);
  return { label, hookwright: figures(samples.hookwright), baseline: figures(samples.baseline) };
}

export const aimed = (some: Row, target: Row["target"]): Row => ({ ...some, target });

export const rowPerPart = <Sample>(
  label: string,
  samples: Samples<Sample>,
  figuresOf: (sample: Sample) => PerPart,
): Row[] => PARTS.map((part) => row(`${label}: ${part}`, samples, (sample) => figuresOf(sample)[part]));

export function percentileRows(label: string, timesMs: Samples<number[]>): [p50: Row, p99: Row] {
  const at = (rank: number) => row(`${label}, p${rank} ms`, timesMs, (times) => percentile(times, rank));
  return [at(50), at(99)];
}
