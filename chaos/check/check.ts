import { type History, isAcknowledged } from "../history.js";
import { findDamage, findDoubleEvents, findLosses } from "./content.js";
import { indexArrivals, seconds, type Violation } from "./findings.js";
import { findInterference } from "./isolation.js";
import { settleLateAnswers } from "./late-answers.js";
import { findLeftovers } from "./leftovers.js";
import { findDisorder } from "./order.js";
import { outagesOf, RESUME_WITHIN_MS, timeToCatchUp, timeToResume } from "./recovery.js";
import { findRepeats } from "./repeats.js";
import { findWrongStatuses } from "./statuses.js";

export interface Recovery {
  /** Two at once are joined by a plus. */
  fault: string;
  duplicates: number;
  resumedMs: number;
  caughtUpMs: number;
  /** Beside a hostile tenant only. */
  longestWaitMs?: number;
}

export interface Verdict {
  acknowledged: number;
  attempts: number;
  /** Attempts that the receiver left unanswered. */
  timeouts: number;
  recoveries: Recovery[];
  violations: Violation[];
}

/** Judges a run by its history alone. */
export function check(seen: History): Verdict {
  const history = { ...seen, arrivals: settleLateAnswers(seen.arrivals) };
  const index = indexArrivals(history.arrivals);
  const repeats = findRepeats(history, index);
  const interference = findInterference(history, index);
  const recoveries = outagesOf(history.faults).map(({ faults, until }) => ({
    fault: faults.map(({ name }) => name).join("+"),
    duplicates: repeats.causes.filter((cause) => faults.some(({ from }) => from === cause.from)).length,
    resumedMs: timeToResume(history, until),
    caughtUpMs: timeToCatchUp(history, index, until),
    longestWaitMs: faults.flatMap((fault) => interference.longestWaits.get(fault) ?? [])[0],
  }));
  const as = (kind: Violation["kind"], details: string[]): Violation[] => details.map((detail) => ({ kind, detail }));
  const slow = recoveries.filter(({ resumedMs }) => resumedMs > RESUME_WITHIN_MS);

  return {
    acknowledged: history.publishes.filter(isAcknowledged).length,
    attempts: history.arrivals.length,
    timeouts: history.arrivals.filter(({ answer }) => answer === "unanswered").length,
    recoveries,
    violations: [
      ...findLosses(history, index),
      ...findDamage(history),
      ...findDoubleEvents(history),
      ...findDisorder(history, index),
      ...repeats.violations,
      ...interference.violations,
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
