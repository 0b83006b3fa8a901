import { describeError } from "./errors.js";
import type { Logger } from "./log.js";

export interface Repeater {
  /** Cuts the present pause short, or the next one if the task is running. */
  hurry(): void;
  stop(): void;
}

interface RepeatOptions {
  /** Completes "could not ..." in the log. */
  purpose: string;
  everyMs: number;
  log: Logger;
}

/** Runs `task` now and again after each pause. Of a run of failures, only the first is logged. */
export function repeat(
  { purpose, everyMs, log }: RepeatOptions,
  task: (isStopped: () => boolean) => Promise<unknown>,
): Repeater {
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;
  let failing = false;
  let hurried = false;

  async function turn(): Promise<void> {
    timer = undefined;
    hurried = false;
    try {
      await task(() => stopped);
      failing = false;
    } catch (error) {
      if (!failing && !stopped) log.warn({ error: describeError(error) }, `could not ${purpose}; will keep trying`);
      failing = true;
    }
    if (!stopped) timer = setTimeout(turn, hurried ? 0 : everyMs);
  }

  void turn();
  return {
    hurry() {
      hurried = true;
      if (stopped || !timer) return;
      clearTimeout(timer);
      void turn();
    },
    stop() {
      stopped = true;
      clearTimeout(timer);
    },
  };
}

/** Rejects with `lateError()` if `work` takes longer than `ms`. The work itself goes on. */
export function withDeadline<T>(work: Promise<T>, ms: number, lateError: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(lateError()), ms);
    const settle =
      <Value>(how: (value: Value) => void) =>
      (value: Value) => {
        clearTimeout(timer);
        how(value);
      };
    work.then(settle(resolve), settle(reject));
  });
}

/** Waits for `work`, but no longer than `ms`, and whatever its outcome. */
export async function waitAtMost(ms: number, work: Promise<unknown>): Promise<void> {
  await withDeadline(work, ms, () => new Error("late")).catch(() => {});
}

/** It uses the global timer, which a simulation can replace. */
export const pause = (ms: number): Promise<void> => new Promise((resume) => setTimeout(resume, ms));

/** Whether all of them resolve to true. */
export const allOf = async (checks: Promise<boolean>[]): Promise<boolean> => (await Promise.all(checks)).every(Boolean);
