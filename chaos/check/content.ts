// Promises 1 and 2: what was acknowledged arrives, unchanged, signed, and as one event.
import { groupBy } from "../../src/base/grouping.js";
import { type History, isAcknowledged } from "../history.js";
import { type ArrivalIndex, describeArrival, type Violation } from "./findings.js";

export function* findLosses({ publishes }: Pick<History, "publishes">, index: ArrivalIndex): Iterable<Violation> {
  for (const publish of publishes.filter(isAcknowledged)) {
    for (const target of publish.targets)
      if (!Number.isFinite(index.endOf(publish, target)))
        yield { kind: "lost", detail: `${publish.eventIds[0]} was acknowledged, and never taken by ${target}` };
  }
}

export function* findDamage({ publishes, arrivals }: History): Iterable<Violation> {
  for (const arrival of arrivals) {
    const publish = publishes[arrival.serial];
    if (publish?.payload !== arrival.body) yield { kind: "changed bytes", detail: describeArrival(arrival) };
    else if (!publish.targets.includes(arrival.target))
      yield { kind: "wrong target", detail: describeArrival(arrival) };
    if (!arrival.isSigned) yield { kind: "bad signature", detail: describeArrival(arrival) };
  }
}

/** A publish is repeated only under its idempotency key, so publisher, receiver and API must know it by one id. */
export function* findDoubleEvents({ publishes, arrivals, events }: History): Iterable<Violation> {
  const arrived = groupBy(arrivals, ({ serial }) => serial);
  const stored = groupBy(events, ({ idempotencyKey }) => idempotencyKey);
  for (const { serial, eventIds, idempotencyKey } of publishes) {
    const ids = new Set(eventIds);
    for (const { eventId } of arrived.get(serial) ?? []) ids.add(eventId);
    for (const { id } of (idempotencyKey && stored.get(idempotencyKey)) || []) ids.add(id);
    if (ids.size > 1) yield { kind: "two events", detail: `publish ${serial} became ${[...ids].join(" and ")}` };
  }
}
