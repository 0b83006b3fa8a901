// What the server and a sandbox process say to each other.
import type { Pair } from "../base/pairs.js";

export type Language = "filter" | "transform" | "schema";

export interface Input {
  /** JSON text; absent for a binary payload. */
  payload?: Buffer;
  type?: string;
  labels?: Pair[];
  headers?: Pair[];
  /** The most that a transform may produce. */
  maxBytes?: number;
}

export interface SchemaProblem {
  path: string;
  message: string;
}

export interface Values {
  filter: boolean;
  /** JSON text. */
  transform: string;
  schema: SchemaProblem[];
}

/** `error` says why the source does not compile, or does not apply to the input. A check has no value. */
export type Answer<Value = unknown> = { value: Value } | { error: string };

export interface Budget {
  /** For one evaluation. */
  runMs: number;
  /** For compiling a source, or parsing a large payload. */
  prepareMs: number;
}

/** Applies sources to one input. Both are indexes into the batch's lists. With no input, they are only checked. */
export interface Task {
  project: string;
  language: Language;
  sources: number[];
  input?: number;
}

export interface Batch {
  /** Each belongs to one project and language. */
  sources: string[];
  inputs: Input[];
  tasks: Task[];
  budget: Budget;
  /** Multiplies the time on the clock that a budget allows, for a busy machine. */
  patience: number;
}

/** Why a task has no answer. Only `interrupted` is not the task's own doing. */
export type Stop = "ran-too-long" | "prepared-too-long" | "crashed" | "interrupted";

export interface Reply {
  /** For the first evaluations of the batch, task by task. Those that did not get their turn are to be sent again. */
  answers: Answer[];
  /** The time that each task took. */
  spentMs?: number[];
  /** `place` is that of the source among the task's. It is not known if the process died. */
  stopped?: { task: number; place?: number; why: Stop };
}

/** A sandbox prepares a batch for about this long, and evaluates it for as long again. Then others get their turn. */
export const TURN_MS = 10;

/**
 * Before each task a sandbox writes the task's index to standard output, as one byte, and after a batch this one.
 * So the last byte names the task that a dead process was running.
 */
export const NO_TASK = 255;
export const MAX_BATCH_TASKS = NO_TASK;
