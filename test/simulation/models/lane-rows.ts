// Models `src/store/lane-rows.ts`.
import { idsOf } from "../../../src/base/grouping.js";
import type { DeliveryDoc, DeliveryRow } from "../../../src/model/delivery.js";
import type { LaneDue } from "../../../src/model/lane.js";
import { firstOfEach } from "../../../src/store/first-of-each.js";
import { LANES_PER_PAGE, type LaneRowStore } from "../../../src/store/lane-rows.js";
import type { Trip } from "../link.js";
import { byText, type RowTable, rowOf } from "./row-table.js";

const dueOf = ({ due }: DeliveryDoc): number => due ?? Number.NaN;
const byDue = (a: DeliveryDoc, b: DeliveryDoc): number =>
  byText(a.lane, b.lane) || dueOf(a) - dueOf(b) || byText(a._id, b._id);

export function modelLaneRows(table: RowTable, trip: Trip): LaneRowStore {
  const earliestOf = (test: (row: DeliveryDoc) => boolean): Promise<LaneDue[]> =>
    trip(() => {
      const rows = table.where(test).sort(byDue);
      return rows
        .filter((row, at) => row.lane !== rows[at - 1]?.lane)
        .map((row) => ({ lane: row.lane, due: dueOf(row) }));
    });

  return {
    due: (partition, wants, until) =>
      firstOfEach(
        wants,
        ({ lane }: DeliveryRow) => lane,
        (some, limit) => {
          const from = Math.min(...some.map((want) => want.from));
          const lanes = new Set(some.map(({ name }) => name));
          const couldBeFound = (row: DeliveryRow): boolean => row.partition === partition && (row.due ?? from) >= from;
          const except = new Set(some.flatMap((want) => idsOf(want.except.filter(couldBeFound))));
          const isWanted = (row: DeliveryDoc): boolean =>
            dueOf(row) >= from &&
            dueOf(row) <= until &&
            row.partition === partition &&
            lanes.has(row.lane) &&
            !except.has(row._id);
          return trip(() => table.where(isWanted).sort(byDue).slice(0, limit).map(rowOf), limit);
        },
      ),

    allIfFew: (lanes, most) =>
      trip(() => {
        const rows = table.where((row) => dueOf(row) >= 0 && row.partition !== undefined && lanes.includes(row.lane));
        const sorted = rows.sort((a, b) => byText(a.partition ?? "", b.partition ?? "") || byDue(a, b));
        return rows.length > most ? undefined : sorted.map(rowOf);
      }, most),

    nextDue: (lanes, time) =>
      earliestOf((row) => dueOf(row) > time && row.partition === "live" && lanes.includes(row.lane)),

    async *pagesWithWork(partition, { after, before }) {
      const all = await earliestOf(
        (row) => dueOf(row) >= 0 && row.partition === partition && row.lane > after && row.lane < before,
      );
      while (all.length > 0) yield all.splice(0, LANES_PER_PAGE);
    },
  };
}
