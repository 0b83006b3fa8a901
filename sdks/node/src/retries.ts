import { setTimeout as sleep } from "node:timers/promises";
import { errorOf, HookwrightError } from "./errors.js";

const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 8000;
/** A longer `Retry-After` means a quota, which is not worth waiting for. */
const LONGEST_RETRY_AFTER_MS = 60_000;

export interface RetryPlan {
  maxRetries: number;
  /** Whether the call may be repeated when it has perhaps taken effect. */
  isSafe: boolean;
  /** As `performance.now()` counts. */
  deadline: number;
  signal?: AbortSignal;
}

/** The caller's own reason for aborting may be anything, so the signal decides the code. */
export function failureOf(thrown: unknown, signal?: AbortSignal): HookwrightError {
  if (!signal?.aborted) return errorOf(thrown);
  const code = signal.reason?.name === "TimeoutError" ? "deadline_exceeded" : "canceled";
  return new HookwrightError(code, "the call was aborted", { cause: signal.reason });
}

/** `attempt` is told how many milliseconds are left, if there is a deadline. */
export async function withRetries<T>(plan: RetryPlan, attempt: (timeoutMs?: number) => Promise<T>): Promise<T> {
  const { maxRetries, isSafe, deadline, signal } = plan;
  for (let retries = 0; ; retries++) {
    try {
      signal?.throwIfAborted();
      const left = Math.max(1, Math.ceil(deadline - performance.now()));
      return await attempt(Number.isFinite(left) ? left : undefined);
    } catch (thrown) {
      const error = failureOf(thrown, signal);
      const mayRetry = error.code === "resource_exhausted" || (isSafe && error.code === "unavailable");
      const backoff = Math.min(FIRST_WAIT_MS * 2 ** retries, LONGEST_WAIT_MS);
      const asked = error.retryAfterMs ?? 0;
      const wait = Math.max(asked, backoff / 2) + (Math.random() * backoff) / 2;
      const isTooLong = asked > LONGEST_RETRY_AFTER_MS || performance.now() + wait >= deadline;
      if (!mayRetry || retries >= maxRetries || isTooLong) throw error;
      // An abort ends the wait, and the next round reports it.
      await sleep(wait, undefined, { signal }).catch(() => {});
    }
  }
}
