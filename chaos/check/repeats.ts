// Promise 3: a delivery comes twice only if a fault kept its outcome from being recorded, and twice at once only if
// a fault cost a worker its lease.
import { type Arrival, type Fault, type Harm, type History, isFinal, TIMEOUT_MS } from "../history.js";
import { type ArrivalIndex, describeArrival, type Violation } from "./findings.js";

/** An answer this shortly before a fault may not have been recorded yet. */
const UNRECORDED_MS = 1500;
/** A request that was on its way may be seen this much later. */
const IN_TRANSIT_MS = 1000;
/** Once Redis is back, a worker may need a timeout and a renewal to learn that it has lost a lease. */
const LEASE_NEWS_MS = 5000;

interface Suspect extends Fault {
  /** Answers from this time on may not have been recorded when the fault struck. */
  unrecordedSince: number;
  /** When it was over, and MongoDB was back too. */
  recordableAt: number;
}

/** While MongoDB is away outcomes wait in the worker, so a fault that strikes meanwhile finds more of them. */
function suspectOf(fault: Fault, faults: Fault[]): Suspect {
  const storeAway = faults.find(
    ({ harm, from, until }) =>
      (harm === "delayed-writes" || harm === "lost-writes") && from <= fault.from && fault.from <= until,
  );
  const { from, until } = storeAway ?? fault;
  return { ...fault, unrecordedSince: from - UNRECORDED_MS, recordableAt: Math.max(until, fault.until) };
}

const isUnrecordedAtStrike = ({ from, unrecordedSince }: Suspect, { at, answeredAt }: Arrival): boolean =>
  answeredAt >= unrecordedSince && at <= from + IN_TRANSIT_MS;

/** The worker's deadline starts before the request arrives, and the receiver learns late that it has passed. */
const givenUpAt = ({ at, answeredAt, answer }: Arrival): number =>
  answer === "unanswered" ? Math.min(answeredAt, at + TIMEOUT_MS - IN_TRANSIT_MS) : answeredAt;

const isSentOnWaking = ({ harm, until }: Fault, { at }: Arrival): boolean =>
  harm === "freeze" && at >= until && at <= until + IN_TRANSIT_MS;

/** Whether a fault can have kept this arrival's outcome from being recorded. */
const CAN_HIDE: Record<Harm, (fault: Suspect, arrival: Arrival) => boolean> = {
  none: () => false,
  "other-tenant": () => false,
  "delayed-writes": () => false,
  crash: isUnrecordedAtStrike,
  // A worker may have read, and sent, a row that the store then lost.
  "lost-writes": isUnrecordedAtStrike,
  freeze: (fault, arrival) => isUnrecordedAtStrike(fault, arrival) || isSentOnWaking(fault, arrival),
  // The outcomes of a lane's old and new holder may conflict until those of the old one are recorded.
  "lost-leases": ({ unrecordedSince, recordableAt }, { at, answeredAt }) =>
    answeredAt >= unrecordedSince && at <= recordableAt + LEASE_NEWS_MS,
};

function explainsDuplicate(fault: Suspect, final: Arrival, repeat: Arrival): boolean {
  if (repeat.at < fault.from) return false;
  // A worker that wakes may send what it was about to. A later attempt would mean that its late failure was recorded.
  return CAN_HIDE[fault.harm](fault, final) || (isSentOnWaking(fault, repeat) && repeat.attempt <= final.attempt);
}

const explainsOverlap = (fault: Suspect, earlier: Arrival, later: Arrival): boolean =>
  (fault.harm === "freeze" || fault.harm === "lost-leases") &&
  later.at >= fault.from &&
  (CAN_HIDE[fault.harm](fault, earlier) || isSentOnWaking(fault, later));

/** `causes` has, for each duplicate that is explained, its fault. */
export function findRepeats({ faults }: History, index: ArrivalIndex): { violations: Violation[]; causes: Fault[] } {
  const violations: Violation[] = [];
  const causes: Fault[] = [];
  const suspects = faults.map((fault) => suspectOf(fault, faults));
  for (const arrivals of index.all()) {
    for (const [place, arrival] of arrivals.entries()) {
      const before = arrivals.slice(0, place);
      const detail = (other: Arrival): string => `${describeArrival(arrival)}, after ${describeArrival(other)}`;

      const open = before.find((earlier) => givenUpAt(earlier) > arrival.at);
      if (open && !suspects.some((fault) => explainsOverlap(fault, open, arrival)))
        violations.push({ kind: "unexplained overlap", detail: detail(open) });

      const final = before.findLast(isFinal);
      const cause = final && suspects.findLast((fault) => explainsDuplicate(fault, final, arrival));
      if (cause) causes.push(cause);
      else if (final) violations.push({ kind: "unexplained duplicate", detail: detail(final) });
    }
  }
  return { violations, causes };
}
