// The one place that says what follows from an attempt.

import { clock } from "../../base/clock.js";
import type { Attempted } from "../../destinations/attempt-at.js";
import type { Verdict } from "../../destinations/destination.js";
import type { DeliveryRow, DlqReason } from "../../model/delivery.js";
import type { Outcome } from "../../model/outcome.js";
import { type RetryPolicy, waitAfter } from "../../model/retry-policy.js";

/** The first wait is this much longer after a failure that is slow to mend. */
const SLOW_TO_MEND_FACTOR = 4;

export interface Halt {
  state: "paused" | "disabled";
  reason: string;
}

export interface Decision extends Outcome {
  /** A change to the endpoint, which must be stored before the outcome is. */
  halt?: Halt;
  verdict?: Verdict;
}

export function giveUp(row: DeliveryRow, reason: DlqReason, policy: RetryPolicy): Decision {
  const halt: Halt | undefined =
    policy.pauseOnExhaustion && (row.endpoint ?? row.hook)
      ? { state: "paused", reason: `delivery ${row._id} was given up (${reason})` }
      : undefined;
  return { row, status: policy.deadLetter ? "dead" : "failed", reason, halt, keepsPlace: halt !== undefined };
}

function afterFailure(row: DeliveryRow, verdict: Verdict, policy: RetryPolicy): Decision {
  const { kind, retryAfterMs = 0, isSlowToMend } = verdict;
  if (kind !== "retry" && !policy.retryOn4xx) return giveUp(row, "rejected", policy);
  const made = row.attempts + 1 - (row.roundStart ?? 0);
  if (made >= policy.maxAttempts) return giveUp(row, "max_retries_exceeded", policy);
  const factor = isSlowToMend && made === 1 ? SLOW_TO_MEND_FACTOR : 1;
  const wait = Math.max(waitAfter(policy, made, Math.random() * 2 - 1) * factor, retryAfterMs);
  return { row, status: "retrying", due: clock.now() + Math.round(wait) };
}

export function decide(row: DeliveryRow, { attempt, verdict }: Attempted, policy: RetryPolicy): Decision {
  if (verdict.kind === "taken") return { row, attempt, verdict, status: "delivered" };
  const decision = { ...afterFailure(row, verdict, policy), attempt, verdict };
  // One target's answer must not close a hook to its senders.
  if (verdict.kind === "gone" && row.endpoint) decision.halt = { state: "disabled", reason: verdict.reason ?? "" };
  return decision;
}

/** For a row of which no attempt was made, or that we cut off: it goes back as it was. */
export function putBack(row: DeliveryRow, due = row.due ?? clock.now()): Decision {
  return { row, status: row.attempts > (row.roundStart ?? 0) ? "retrying" : "queued", due };
}
