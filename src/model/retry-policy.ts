import { HOUR_MS, LIMITS } from "../base/limits.js";
import type { RetryOverrides } from "./endpoint.js";

/** Either `backoff` or `schedule` is set. */
export type RetryPolicy = Required<Omit<RetryOverrides, "schedule" | "backoff">> & RetryOverrides;

const DEFAULT_POLICY: RetryPolicy = {
  schedule: [30, 120, 600, 1800, 3600, 7200, 14400, 21600],
  baseMs: 1000,
  maxAttempts: 12,
  retryOn4xx: true,
  deadLetter: true,
  pauseOnExhaustion: false,
};

/** Each layer overrides those before it, field by field; `schedule` and `backoff` count as one field. */
export function resolvePolicy(...layers: (RetryOverrides | undefined)[]): RetryPolicy {
  let policy = DEFAULT_POLICY;
  for (const layer of layers) {
    if (!layer) continue;
    const { schedule, backoff } = layer.schedule || layer.backoff ? layer : policy;
    policy = Object.assign({}, policy, layer, { schedule, backoff });
  }
  return policy;
}

/** The wait after the n-th attempt of a round, counted from 1. `jitter` runs from -1 to 1. */
export function waitAfter({ schedule = [], backoff, baseMs }: RetryPolicy, attempt: number, jitter = 0): number {
  switch (backoff) {
    case "exponential":
      return Math.min(HOUR_MS, Math.min(HOUR_MS, baseMs * 2 ** (attempt - 1)) * (1 + jitter / 10));
    case "linear":
      return baseMs * attempt;
    case "constant":
      return baseMs;
    default:
      return (schedule[Math.min(attempt, schedule.length) - 1] ?? 0) * 1000;
  }
}

/** The sum of all the waits of one round. */
export function retryPeriodMs(policy: RetryPolicy): number {
  let sum = 0;
  for (let attempt = 1; attempt < policy.maxAttempts; attempt++) sum += waitAfter(policy, attempt);
  return sum;
}

const HTTP_DATE =
  /^(?:[a-z]{3,9}, \d\d?[ -][a-z]{3}[ -]\d{2,4} [\d:]{8} GMT|([a-z]{3} [a-z]{3} [ \d]\d [\d:]{8} \d{4}))$/i;

/** How long a `Retry-After` header asks to wait, up to the cap; 0 if it is not valid. */
export function parseRetryAfter(header: string, now: number): number {
  const text = header.trim();
  const date = HTTP_DATE.exec(text);
  const wait = /^\d+$/.test(text) ? Number(text) * 1000 : date ? Date.parse(date[1] ? `${text} GMT` : text) - now : 0;
  return Math.min(Math.max(wait || 0, 0), LIMITS.retryAfterMs);
}
