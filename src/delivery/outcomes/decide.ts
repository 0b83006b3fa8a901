// The one place that says what follows from an attempt.

import { clock } from "../../base/clock.js";
import type { Attempted } from "../../destinations/http/sender.js";
import type { DeliveryRow, DlqReason } from "../../model/delivery.js";
import type { Outcome } from "../../model/outcome.js";
import { type RetryPolicy, waitAfter } from "../../model/retry-policy.js";

/** A name that does not resolve rarely does so half a minute later. */
const FIRST_DNS_WAIT_FACTOR = 4;

export interface Halt {
  state: "paused" | "disabled";
  reason: string;
}

export interface Decision extends Outcome {
  /** A change to the endpoint, which must be stored before the outcome is. */
  halt?: Halt;
}

export function giveUp(row: DeliveryRow, reason: DlqReason, policy: RetryPolicy): Decision {
  const halt: Halt | undefined = policy.pauseOnExhaustion
    ? { state: "paused", reason: `delivery ${row._id} was given up (${reason})` }
    : undefined;
  return { row, status: policy.deadLetter ? "dead" : "failed", reason, halt };
}

function afterFailure(row: DeliveryRow, { attempt, retryAfterMs }: Attempted, policy: RetryPolicy): Decision {
  const isRejection = attempt.result === "http_4xx" && attempt.status !== 408 && attempt.status !== 429;
  if (isRejection && !policy.retryOn4xx) return giveUp(row, "rejected", policy);
  const made = row.attempts + 1 - (row.roundStart ?? 0);
  if (made >= policy.maxAttempts) return giveUp(row, "max_retries_exceeded", policy);
  const factor = attempt.result === "dns_error" && made === 1 ? FIRST_DNS_WAIT_FACTOR : 1;
  const wait = Math.max(waitAfter(policy, made, Math.random() * 2 - 1) * factor, retryAfterMs);
  return { row, status: "retrying", due: clock.now() + Math.round(wait) };
}

export function decide(row: DeliveryRow, attempted: Attempted, policy: RetryPolicy): Decision {
  const { attempt } = attempted;
  if (attempt.result === "http_2xx") return { row, attempt, status: "delivered" };
  const decision = { ...afterFailure(row, attempted, policy), attempt };
  if (attempt.status === 410) decision.halt = { state: "disabled", reason: "the receiver answered 410 Gone" };
  return decision;
}

/** For an attempt that was cut off by us: the row goes back as it was. */
export function handBack(row: DeliveryRow): Decision {
  return { row, status: row.attempts > (row.roundStart ?? 0) ? "retrying" : "queued", due: row.due };
}
