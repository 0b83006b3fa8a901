import { type History, isAcknowledged, type Publish } from "../history.js";
import { type ArrivalIndex, describeArrival, type Violation } from "./findings.js";

/** Promise 4: no event is even attempted until the one before it in its key has been accepted or rejected. */
export function* findDisorder({ publishes }: History, index: ArrivalIndex): Iterable<Violation> {
  const lastInLine = new Map<string, Publish>();
  for (const publish of publishes.filter(({ orderKey }) => orderKey)) {
    for (const target of publish.targets) {
      const line = `${publish.orderKey} ${target}`;
      const before = lastInLine.get(line);
      const [first] = index.of(publish, target);
      if (before && first && first.at < index.endOf(before, target))
        yield {
          kind: "out of order",
          detail: `${describeArrival(first)}, overtook ${before.eventIds[0] ?? before.serial}`,
        };
      if (isAcknowledged(publish) || first) lastInLine.set(line, publish);
    }
  }
}
