import { type History, isAcknowledged, type Publish } from "../history.js";
import { type ArrivalIndex, describeArrival, type Violation } from "./findings.js";

interface PlaceInLine {
  publish: Publish;
  target: string;
  /** The event that it must wait for, if it has an order key and is not the first. */
  before?: Publish;
}

/** Every delivery that is known to exist, because it was acknowledged or attempted. */
export function* placesInLine(publishes: Publish[], index: ArrivalIndex): Iterable<PlaceInLine> {
  const lastInLine = new Map<string, Publish>();
  for (const publish of publishes) {
    for (const target of publish.targets) {
      if (!isAcknowledged(publish) && index.of(publish, target).length === 0) continue;
      const line = `${publish.orderKey} ${target}`;
      yield { publish, target, before: lastInLine.get(line) };
      if (publish.orderKey) lastInLine.set(line, publish);
    }
  }
}

/** Promise 4: no event is even attempted until the one before it in its key has been accepted or rejected. */
export function* findDisorder({ publishes }: History, index: ArrivalIndex): Iterable<Violation> {
  for (const { publish, target, before } of placesInLine(publishes, index)) {
    const [first] = index.of(publish, target);
    if (before && first && first.at < index.endOf(before, target))
      yield {
        kind: "out of order",
        detail: `${describeArrival(first)}, overtook ${before.eventIds[0] ?? before.serial}`,
      };
  }
}
