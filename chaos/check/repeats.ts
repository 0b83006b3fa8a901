// Promise 3: a delivery comes twice only if a fault kept its outcome from being recorded, and twice at once only if
// a fault cost a worker its lease.
import { type Arrival, type Fault, type Harm, type History, isFinal } from "../history.js";
import { type ArrivalIndex, describeArrival, type Violation } from "./findings.js";

/** An answer this shortly before a fault may not have been recorded yet. */
const UNRECORDED_MS = 1500;
/** A request that was on its way may be seen this much later. */
const IN_TRANSIT_MS = 1000;
/** Once Redis is back, a worker may need a timeout and a renewal to learn that it has lost a lease. */
const LEASE_NEWS_MS = 5000;

const isOpenAt = (time: number, { at, answeredAt }: Arrival): boolean =>
  answeredAt >= time - UNRECORDED_MS && at <= time + IN_TRANSIT_MS;

const isSentOnWaking = ({ harm, until }: Fault, { at }: Arrival): boolean =>
  harm === "freeze" && at >= until && at <= until + IN_TRANSIT_MS;

/** Whether a fault can have kept this arrival's outcome from being recorded. */
const CAN_HIDE: Record<Harm, (fault: Fault, arrival: Arrival) => boolean> = {
  none: () => false,
  crash: ({ from }, arrival) => isOpenAt(from, arrival),
  // A worker may have read, and sent, a row that the store then lost.
  "lost-writes": ({ from }, arrival) => isOpenAt(from, arrival),
  freeze: (fault, arrival) => isOpenAt(fault.from, arrival) || isSentOnWaking(fault, arrival),
  "lost-leases": ({ from, until }, { at, answeredAt }) =>
    answeredAt >= from - UNRECORDED_MS && at <= until + LEASE_NEWS_MS,
};

function explainsDuplicate(fault: Fault, final: Arrival, repeat: Arrival): boolean {
  if (repeat.at < fault.from) return false;
  // A worker that wakes may send what it was about to. A later attempt would mean that its late failure was recorded.
  return CAN_HIDE[fault.harm](fault, final) || (isSentOnWaking(fault, repeat) && repeat.attempt <= final.attempt);
}

const explainsOverlap = (fault: Fault, earlier: Arrival, later: Arrival): boolean =>
  (fault.harm === "freeze" || fault.harm === "lost-leases") &&
  later.at >= fault.from &&
  (CAN_HIDE[fault.harm](fault, earlier) || isSentOnWaking(fault, later));

/** `causes` has, for each duplicate that is explained, its fault. */
export function findRepeats({ faults }: History, index: ArrivalIndex): { violations: Violation[]; causes: Fault[] } {
  const violations: Violation[] = [];
  const causes: Fault[] = [];
  for (const arrivals of index.all()) {
    for (const [place, arrival] of arrivals.entries()) {
      const before = arrivals.slice(0, place);
      const detail = (other: Arrival): string => `${describeArrival(arrival)}, after ${describeArrival(other)}`;

      const open = before.find(({ answeredAt }) => answeredAt > arrival.at);
      if (open && !faults.some((fault) => explainsOverlap(fault, open, arrival)))
        violations.push({ kind: "unexplained overlap", detail: detail(open) });

      const final = before.findLast(isFinal);
      const cause = final && faults.findLast((fault) => explainsDuplicate(fault, final, arrival));
      if (cause) causes.push(cause);
      else if (final) violations.push({ kind: "unexplained duplicate", detail: detail(final) });
    }
  }
  return { violations, causes };
}
