import { groupBy } from "../../src/base/grouping.js";
import { type Arrival, isFinal, type Publish } from "../history.js";

export interface Violation {
  kind:
    | "lost"
    | "changed bytes"
    | "bad signature"
    | "wrong target"
    | "two events"
    | "out of order"
    | "unexplained duplicate"
    | "unexplained overlap"
    | "wrong status"
    | "left in Redis"
    | "slow recovery"
    | "refused beside a tenant"
    | "late beside a tenant"
    | "misconduct";
  detail: string;
}

export type ArrivalIndex = ReturnType<typeof indexArrivals>;

/** Groups arrivals by delivery, that is by publish and target. */
export function indexArrivals(arrivals: Arrival[]) {
  const groups = groupBy(arrivals, ({ serial, target }) => `${serial} ${target}`);
  const of = ({ serial }: Publish, target: string): Arrival[] => groups.get(`${serial} ${target}`) ?? [];
  return {
    all: (): Iterable<Arrival[]> => groups.values(),
    of,
    /** When the receiver first accepted or rejected it, or infinity. */
    endOf: (publish: Publish, target: string): number =>
      Math.min(
        ...of(publish, target)
          .filter(isFinal)
          .map(({ answeredAt }) => answeredAt),
      ),
  };
}

export const seconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;

export const describeArrival = ({ eventId, target, attempt, at, answer }: Arrival): string =>
  `${eventId} to ${target}, attempt ${attempt}, ${answer} at ${(at / 1000).toFixed(3)} s`;
