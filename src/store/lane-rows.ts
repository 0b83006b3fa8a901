// The rows that wait in lanes, as workers read them. Every query serves many lanes at once.

import type { Db, Document } from "mongodb";
import { idsOf } from "../base/grouping.js";
import { type DeliveryDoc, type DeliveryRow, PARTITIONS_OF_A_LANE, type Partition } from "../model/delivery.js";
import type { LaneDue } from "../model/lane.js";
import { firstOfEach, type Wanted } from "./first-of-each.js";

export interface LaneWanted extends Wanted {
  /** Rows that are due before this are not needed. */
  from: number;
  /** The rows that the worker has already. */
  except: DeliveryRow[];
}

/** A stretch of lanes' names. Both ends are exclusive. */
export interface LaneRange {
  after: string;
  before: string;
}

export const LANES_PER_PAGE = 500;

export type LaneRowStore = ReturnType<typeof createLaneRowStore>;

export function createLaneRowStore(db: Db) {
  const deliveries = db.collection<DeliveryDoc>("deliveries");

  /** The earliest due time of each lane that matches. It reads one index entry for each. */
  const earliestOf = ($match: Document, $limit: number): Promise<LaneDue[]> =>
    deliveries
      .aggregate<LaneDue>(
        [
          { $match },
          { $sort: { lane: 1, due: 1 } },
          { $group: { _id: "$lane", due: { $first: "$due" } } },
          { $limit },
          { $project: { _id: 0, lane: "$_id", due: 1 } },
        ],
        { batchSize: $limit + 1 },
      )
      .toArray();

  /** In the order of the index. */
  function firstRows(filter: Document, limit: number): Promise<DeliveryRow[]> {
    const sort = { partition: 1, lane: 1, due: 1, _id: 1 } as const;
    return deliveries
      .find(filter, { projection: { log: 0 }, sort, limit, batchSize: limit + 1, hint: "by_due" })
      .toArray();
  }

  function findDue(partition: Partition, until: number, wants: LaneWanted[], limit: number): Promise<DeliveryRow[]> {
    const from = Math.min(...wants.map((want) => want.from));
    const couldBeFound = (row: DeliveryRow): boolean => row.partition === partition && (row.due ?? from) >= from;
    const except = wants.flatMap((want) => idsOf(want.except.filter(couldBeFound)));
    const filter = {
      partition,
      lane: { $in: wants.map(({ name }) => name) },
      due: { $gte: from, $lte: until },
      _id: except.length > 0 ? { $nin: except } : undefined,
    };
    return firstRows(filter, limit);
  }

  return {
    /** By lane: its rows that are due by `until`, the longest due first. Some may be due before its `from`. */
    due: (partition: Partition, wants: LaneWanted[], until: number): Promise<Map<string, DeliveryRow[]>> =>
      firstOfEach(
        wants,
        ({ lane }: DeliveryRow) => lane,
        (some, limit) => findDue(partition, until, some, limit),
      ),

    /** Every row of these lanes that has a due time, the longest due first. Nothing if they have more than `most`. */
    async allIfFew(lanes: string[], most: number): Promise<DeliveryRow[] | undefined> {
      const filter = { partition: { $in: PARTITIONS_OF_A_LANE }, lane: { $in: lanes }, due: { $gte: 0 } };
      const rows = await firstRows(filter, most + 1);
      return rows.length > most ? undefined : rows;
    },

    /** When each of the lanes next has a row that comes due after `time`. */
    nextDue: (lanes: string[], time: number): Promise<LaneDue[]> =>
      earliestOf({ partition: "live", lane: { $in: lanes }, due: { $gt: time } }, lanes.length),

    /** The lanes that have a row to look at, now or later, in the order of their names. No page is empty. */
    async *pagesWithWork(partition: Partition, { after, before }: LaneRange): AsyncGenerator<LaneDue[]> {
      for (let last = after; ; ) {
        const page = await earliestOf(
          { partition, lane: { $gt: last, $lt: before }, due: { $gte: 0 } },
          LANES_PER_PAGE,
        );
        if (page.length > 0) yield page;
        if (page.length < LANES_PER_PAGE) return;
        last = (page.at(-1) as LaneDue).lane;
      }
    },
  };
}
