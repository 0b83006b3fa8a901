import type { Answer, Input, Language } from "./protocol.js";

/**
 * The deadline of work that no caller waits for, such as a delivery's. It is never refused and waits for as long as
 * it takes, so whoever brings it must bound how much of it is under way.
 */
export const NO_DEADLINE = Number.POSITIVE_INFINITY;

export interface Work {
  project: string;
  language: Language;
  /** Each is applied to the input. Only quick work has more than one. */
  sources: string[];
  /** Absent to only check the source. Jobs that share an input object share its transfer and parsing. */
  input?: Input;
  /** To be cut off, sooner than wait for the slow sandbox or past its deadline. */
  quick?: boolean;
  /** When it stops waiting for its turn, by `performance.now()`. */
  deadline: number;
}

/** `cutOff` says which limit was reached. */
export type Evaluation<Value = unknown> = Answer<Value> | { cutOff: string };

export interface Job extends Work {
  /** By source. It has gaps until the job is done. */
  outcomes: (Evaluation | undefined)[];
  /** The sources before this one all have their outcome. */
  firstOpen: number;
  interruptions: number;
  resolve(): void;
  reject(error: Error): void;
}

/** Resolves the job if each of its sources has an outcome, and says whether it did. */
export function resolveIfDone(job: Job): boolean {
  while (job.outcomes[job.firstOpen]) job.firstOpen++;
  if (job.firstOpen < job.sources.length) return false;
  job.resolve();
  return true;
}

/** Ends a job. The outcomes that it has stand. */
export function cutOffRest(job: Job, cutOff: string): void {
  const outcome = { cutOff };
  for (let place = job.firstOpen; place < job.sources.length; place++) job.outcomes[place] ??= outcome;
  job.resolve();
}

export function inputBytes({ payload, labels = [], headers = [] }: Input): number {
  let bytes = payload?.length ?? 0;
  for (const { name, value } of labels) bytes += name.length + value.length;
  for (const { name, value } of headers) bytes += name.length + value.length;
  return bytes;
}
