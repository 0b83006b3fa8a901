// Models the part of `src/store/deliveries.ts` that the engine uses.
import { clock } from "../../../src/base/clock.js";
import { type DeliveryDoc, type DeliveryRow, isUnfinished } from "../../../src/model/delivery.js";
import type { Store } from "../../../src/store/store.js";
import type { Trip } from "../link.js";
import { type RowTable, rowOf } from "./row-table.js";

export type DeliveryModel = Pick<Store["deliveries"], "insert" | "get" | "states" | "cancel" | "hasten" | "requeue">;

export function modelDeliveries(table: RowTable, trip: Trip): DeliveryModel {
  /** Returns whether any of them existed. */
  function addMissing(rows: DeliveryRow[]): boolean {
    const missing = rows.filter(({ _id }) => !table.get(_id));
    for (const row of missing) table.add(row);
    return missing.length < rows.length;
  }

  return {
    async insert(rows) {
      // An insert is not atomic: others can see its first part, and a failure can cut off the rest.
      const cut = Math.floor(Math.random() * rows.length);
      let hasMetAny = false;
      for (const part of [rows.slice(0, cut), rows.slice(cut)])
        if (part.length > 0 && (await trip(() => addMissing(part), part.length))) hasMetAny = true;
      const now = clock.now();
      const isParked = ({ line, due }: DeliveryDoc): boolean => line !== undefined && due === undefined;
      if (hasMetAny) await trip(() => table.update(table.stored(rows, isParked), () => ({ due: now })));
      return { refused: new Map(), areAllNew: !hasMetAny };
    },

    areStored: (ids) => trip(() => ids.every((id) => table.get(id))),

    get: (_scope, id) => trip(() => table.get(id) && { ...(table.get(id) as DeliveryDoc) }),

    states(events) {
      const wanted = new Set(events);
      return trip(() => table.where(({ event }) => wanted.has(event)).map(rowOf), events.length);
    },

    async cancel(which) {
      const now = clock.now();
      const chosen = () =>
        table.where((row) => ("ids" in which ? which.ids.includes(row._id) : which.events.includes(row.event)));
      const count = await trip(() =>
        table.update(chosen().filter(isUnfinished), ({ version, line }) => ({
          status: "canceled",
          completedAt: now,
          version: version + 1,
          due: line ? now : undefined,
        })),
      );
      const isAnyCanceled = count > 0 || (await trip(() => chosen().some(({ status }) => status === "canceled")));
      const lanes = isAnyCanceled ? await trip(() => chosen().flatMap(({ line, lane }) => (line ? [lane] : []))) : [];
      return { isAnyCanceled, lanes: [...new Set(lanes)].sort() };
    },

    hasten(given) {
      const { version, due = 0 } = given;
      const changes = { partition: "live" as const, due: Math.min(due, clock.now()) };
      const isUnchanged = (row: DeliveryDoc): boolean => row.version === version && row.due === due;
      return trip(() => table.update(table.stored([given], isUnchanged), () => changes));
    },

    requeue(rows, partition) {
      const now = clock.now();
      const isUnchanged = (row: DeliveryDoc, given: DeliveryRow): boolean => row.version === given.version;
      return trip(() =>
        table.update(table.stored(rows, isUnchanged), (row) => ({
          status: "queued",
          version: row.version + 1,
          partition: row.line ? "live" : partition,
          due: now,
          roundStart: row.attempts,
          ...{ reason: undefined, error: undefined, completedAt: undefined },
          ...(row.status === "dead" && { dlqRetries: (row.dlqRetries ?? 0) + 1, dlqRetriedAt: now }),
        })),
      );
    },
  };
}
