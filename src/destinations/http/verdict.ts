import type { AttemptResult } from "../../model/delivery.js";
import { parseRetryAfter } from "../../model/retry-policy.js";
import type { Receipt, Verdict } from "../destination.js";

/** An HTTP answer, or why there was none. */
export type Reply = Receipt["details"] & { retryAfter?: string };

export const resultOf = (status: number): AttemptResult =>
  `http_${Math.min(5, Math.floor(status / 100)) as 2 | 3 | 4 | 5}xx`;

export function verdictOf({ result, status, retryAfter }: Reply): Verdict {
  if (result === "http_2xx") return { kind: "taken", strain: "coping" };
  if (result === "timeout") return { kind: "retry", strain: "overloaded" };
  // A name that does not resolve rarely does so half a minute later.
  if (status === undefined) return { kind: "retry", isSlowToMend: result === "dns_error" };
  const answered = {
    strain: "coping",
    retryAfterMs: retryAfter ? parseRetryAfter(retryAfter, Date.now()) : 0,
  } as const;
  if (status === 410) return { ...answered, kind: "gone", reason: "the receiver answered 410 Gone" };
  return { ...answered, kind: result === "http_4xx" && status !== 408 && status !== 429 ? "rejected" : "retry" };
}

export const receiptOf = (reply: Reply): Receipt => ({ verdict: verdictOf(reply), details: reply });
