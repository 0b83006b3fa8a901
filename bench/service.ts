import type { PerPart } from "./process-usage.js";
import type { Target } from "./rest-publisher.js";

/** Hookwright or the relay, ready to deliver. */
export interface Service {
  target(): Target;
  pids(): PerPart;
  /** Stops it and starts it again. Resolves to the milliseconds from spawn to ready. */
  restart(): Promise<number>;
}

/** Registers what to undo when the workload ends, however it ends. Steps run last first. */
export type Defer = (step: () => unknown) => void;
