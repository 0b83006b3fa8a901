import { type History, isAcknowledged } from "../history.js";
import { findDamage, findDoubleEvents, findLosses } from "./content.js";
import { indexArrivals, seconds, type Violation } from "./findings.js";
import { findLeftovers } from "./leftovers.js";
import { findDisorder } from "./order.js";
import { RESUME_WITHIN_MS, timeToCatchUp, timeToResume } from "./recovery.js";
import { findRepeats } from "./repeats.js";
import { findWrongStatuses } from "./statuses.js";

export interface Recovery {
  fault: string;
  duplicates: number;
  resumedMs: number;
  caughtUpMs: number;
}

export interface Verdict {
  acknowledged: number;
  attempts: number;
  recoveries: Recovery[];
  violations: Violation[];
}

/** Judges a run by its history alone. */
export function check(history: History): Verdict {
  const index = indexArrivals(history.arrivals);
  const repeats = findRepeats(history, index);
  const recoveries = history.faults.map((fault) => ({
    fault: fault.name,
    duplicates: repeats.causes.filter((cause) => cause === fault).length,
    resumedMs: timeToResume(history, fault.until),
    caughtUpMs: timeToCatchUp(history, index, fault.until),
  }));
  const as = (kind: Violation["kind"], details: string[]): Violation[] => details.map((detail) => ({ kind, detail }));
  const slow = recoveries.filter(({ resumedMs }) => resumedMs > RESUME_WITHIN_MS);

  return {
    acknowledged: history.publishes.filter(isAcknowledged).length,
    attempts: history.arrivals.length,
    recoveries,
    violations: [
      ...findLosses(history, index),
      ...findDamage(history),
      ...findDoubleEvents(history),
      ...findDisorder(history, index),
      ...repeats.violations,
      ...findWrongStatuses(history),
      ...findLeftovers(history.redisKeys),
      ...as(
        "slow recovery",
        slow.map(({ fault, resumedMs }) => `${seconds(resumedMs)} after ${fault}`),
      ),
      ...as("misconduct", history.misconduct),
    ],
  };
}
