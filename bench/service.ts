import type { PerPart } from "./process-usage.js";
import type { Target } from "./publisher.js";

/** Hookwright or the relay, ready to deliver. */
export interface Service {
  target(): Target;
  pids(): PerPart;
  /** Stops it and starts it again. Resolves to the milliseconds from spawn to ready. */
  restart(): Promise<number>;
}

export interface Report {
  table: string;
  remarks: string[];
  /** A wrong result. A missed target is only a remark. */
  hasFailed: boolean;
}

/** Registers what to undo when the workload ends, however it ends. Steps run last first. */
export type Defer = (step: () => unknown) => void;

export async function withDefer<Result>(run: (defer: Defer) => Promise<Result>): Promise<Result> {
  const steps: (() => unknown)[] = [];
  try {
    return await run((step) => steps.unshift(step));
  } finally {
    for (const step of steps) await step();
  }
}
