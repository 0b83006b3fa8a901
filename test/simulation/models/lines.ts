// Models `src/store/lines.ts`, with a trip for each write, so that a crash can fall between them.
import { idsOf } from "../../../src/base/grouping.js";
import { type DeliveryDoc, type DeliveryRow, isUnfinished } from "../../../src/model/delivery.js";
import { firstOfEach } from "../../../src/store/first-of-each.js";
import type { LineStore } from "../../../src/store/lines.js";
import type { Trip } from "../link.js";
import { byText, OUT_OF_LINE, type RowTable, rowOf } from "./row-table.js";

const byPlace = (a: DeliveryDoc, b: DeliveryDoc): number =>
  byText(a.line ?? "", b.line ?? "") || (a.position ?? 0) - (b.position ?? 0);
const isStillWaiting = (row: DeliveryDoc): boolean => row.line !== undefined && isUnfinished(row);

export function modelLines(table: RowTable, trip: Trip): LineStore {
  async function promote(heads: DeliveryRow[]): Promise<Set<string>> {
    if (heads.length === 0) return new Set();
    const dues = new Map(heads.map(({ _id, due }) => [_id, due]));
    const matched = await trip(() =>
      table.update(table.stored(heads, isStillWaiting), (row) => ({
        isHead: true,
        due: row.isHead ? row.due : dues.get(row._id),
      })),
    );
    return new Set(
      idsOf(matched === heads.length ? heads : await trip(() => table.stored(heads, (row) => row.isHead))),
    );
  }

  return {
    firstRows: (wants, lastPosition) =>
      firstOfEach(
        wants,
        ({ line }: DeliveryRow) => line as string,
        (some, limit) => {
          const lines = new Set(some.map(({ name }) => name));
          const except = new Set(some.flatMap((want) => want.except));
          const isWanted = ({ _id, line, position = 0 }: DeliveryDoc): boolean =>
            line !== undefined && lines.has(line) && position <= lastPosition && !except.has(_id);
          return trip(() => table.where(isWanted).sort(byPlace).slice(0, limit).map(rowOf), limit);
        },
      ),

    firstUnfinished: (line) =>
      trip(
        () =>
          table
            .where((row) => row.line === line && isUnfinished(row))
            .sort(byPlace)
            .map(rowOf)[0],
      ),

    async change(changes) {
      const promoted = await promote(changes.flatMap(({ heads }) => heads));
      const isSafe = changes.map(({ heads }) => heads.every(({ _id }) => promoted.has(_id)));
      const safe = changes.filter((_, index) => isSafe[index]);
      const parked = safe.flatMap((change) => change.parked);
      const cleared = safe.flatMap((change) => change.cleared);
      const mayPark = (row: DeliveryDoc): boolean => isStillWaiting(row) && !row.isHead;
      const isUnchanged = (row: DeliveryDoc, given: DeliveryRow): boolean => row.version === given.version;
      if (parked.length > 0) await trip(() => table.update(table.stored(parked, mayPark), () => ({ due: undefined })));
      if (cleared.length > 0) await trip(() => table.update(table.stored(cleared, isUnchanged), () => OUT_OF_LINE));
      return isSafe;
    },
  };
}
