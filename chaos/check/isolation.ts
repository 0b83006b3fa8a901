// Promise 5: whatever another project does, this one is neither refused nor kept waiting. Its duplicates are found
// by `repeats.ts`, where another tenant explains none.
import { type Arrival, type Fault, type History, isFinal, TIMEOUT_MS } from "../history.js";
import { type ArrivalIndex, describeArrival, seconds, type Violation } from "./findings.js";
import { placesInLine } from "./order.js";
import { RESUME_WITHIN_MS } from "./recovery.js";

/** Wide, since all processes share two cores, and half a lease, so that a wait for a lost one is caught. */
export const LATE_AFTER_MS = 5000;

interface Wait {
  arrival: Arrival;
  /** Since when nothing but the service has kept this attempt from being made. */
  dueAt: number;
}

/** Time that the receiver takes, over this event or the one ahead of it in its key, is no wait. Duplicates have none. */
function* waitsOf({ publishes }: History, index: ArrivalIndex): Iterable<Wait> {
  for (const { publish, target, before } of placesInLine(publishes, index)) {
    let dueAt = Math.max(publish.sentAt, before ? index.endOf(before, target) : 0);
    for (const arrival of index.of(publish, target)) {
      yield { arrival, dueAt };
      if (isFinal(arrival)) break;
      dueAt = Math.min(arrival.answeredAt, arrival.at + TIMEOUT_MS);
    }
  }
}

/** The hostile load that ran between two times, unless another fault, or the recovery from one, did too. */
function loadToBlame(faults: Fault[], start: number, end: number): Fault | undefined {
  const begun = faults.filter(({ from }) => from <= end);
  if (begun.some(({ harm, until }) => harm !== "other-tenant" && start <= until + RESUME_WITHIN_MS)) return undefined;
  return begun.find(({ harm, until }) => harm === "other-tenant" && start <= until);
}

/** `longestWaits` has, for each hostile load, the longest that an attempt waited beside it. */
export function findInterference(
  history: History,
  index: ArrivalIndex,
): { violations: Violation[]; longestWaits: Map<Fault, number> } {
  const violations: Violation[] = [];
  const longestWaits = new Map<Fault, number>();
  for (const { sentAt, answeredAt, reason } of history.refusals) {
    const load = loadToBlame(history.faults, sentAt, answeredAt);
    if (load)
      violations.push({ kind: "refused beside a tenant", detail: `${load.name}, at ${seconds(sentAt)}: ${reason}` });
  }
  for (const { arrival, dueAt } of waitsOf(history, index)) {
    // A fault that struck when the attempt was already late does not explain it.
    const load = loadToBlame(history.faults, dueAt, Math.min(arrival.at, dueAt + LATE_AFTER_MS));
    if (!load) continue;
    const waitMs = arrival.at - dueAt;
    longestWaits.set(load, Math.max(waitMs, longestWaits.get(load) ?? 0));
    if (waitMs > LATE_AFTER_MS)
      violations.push({
        kind: "late beside a tenant",
        detail: `${load.name}: ${describeArrival(arrival)}, had waited ${seconds(waitMs)}`,
      });
  }
  return { violations, longestWaits };
}
