// Counts delivery rows for the roll-ups, a bounded number at a time.
import type { Db, Document } from "mongodb";
import { idBoundary } from "../base/ids.js";
import { bucketOf, type Counts } from "../model/counts.js";
import { type AttemptResult, DELIVERY_STATUSES, type DeliveryStatus, type DlqReason } from "../model/delivery.js";
import { WITHIN_A_CALL } from "./paging.js";
import { PERIODS } from "./rollups.js";

export interface LaneCount {
  application?: string;
  counts: Counts;
  rows: number;
  /** The highest id among the rows. */
  lastId: string;
}

interface RowGroup extends Omit<LaneCount, "counts"> {
  _id: { lane: string; status: DeliveryStatus; reason?: DlqReason; result?: AttemptResult };
  durations: number[];
}

/** A group for each bucket too would make five times as many for a quiet lane, and each costs 10 µs to decode. */
const GROUPING = [
  { $unwind: { path: "$log", includeArrayIndex: "nth", preserveNullAndEmptyArrays: true } },
  {
    $group: {
      _id: { lane: "$lane", status: "$status", reason: "$reason", result: "$log.result" },
      application: { $first: "$application" },
      rows: { $sum: { $cond: ["$nth", 0, 1] } },
      durations: { $push: "$log.durationMs" },
      lastId: { $max: "$_id" },
    },
  },
];

function addGroup(counts: Counts, { _id: { status, reason, result }, rows, durations }: RowGroup): void {
  const add = (name: keyof Counts, amount: number): void => {
    if (amount !== 0) counts[name] = (counts[name] ?? 0) + amount;
  };
  add(`status:${status}`, rows);
  if (status === "dead") add(`dead:${reason as DlqReason}`, rows);
  if (result) add(`result:${result}`, durations.length);
  for (const ms of durations) {
    add(`bucket:${bucketOf(ms)}`, 1);
    add("ms", ms);
  }
}

export function createRowCountStore(db: Db) {
  async function count(where: { lane: unknown; minute: number; after?: string }, $sort: Document, $limit: number) {
    const { lane, minute, after = idBoundary("dlv", minute) } = where;
    const _id = { $gt: after, $lt: idBoundary("dlv", minute + PERIODS.minute) };
    const pipeline = [
      { $match: { lane, status: { $in: DELIVERY_STATUSES }, _id } },
      { $sort },
      { $limit },
      ...GROUPING,
    ];
    const options = { hint: "by_lane", batchSize: 1000, ...WITHIN_A_CALL };
    const byLane = new Map<string, LaneCount>();
    for await (const group of db.collection("deliveries").aggregate<RowGroup>(pipeline, options)) {
      const sum = byLane.get(group._id.lane) ?? { counts: {}, rows: 0, lastId: "" };
      addGroup(sum.counts, group);
      sum.rows += group.rows;
      sum.application ??= group.application ?? undefined;
      if (group.lastId > sum.lastId) sum.lastId = group.lastId;
      byLane.set(group._id.lane, sum);
    }
    return byLane;
  }

  return {
    /** The first `limit` rows that some lanes got in a minute, in the order of the lanes' names. */
    ofLanes: (lanes: string[], minute: number, limit: number): Promise<Map<string, LaneCount>> =>
      count({ lane: { $in: lanes }, minute }, { lane: 1 }, limit),

    /** The next `limit` rows that one lane got in a minute, in the order of their ids. */
    ofLane: async (lane: string, minute: number, after: string | undefined, limit: number) =>
      (await count({ lane, minute, after }, { _id: 1 }, limit)).get(lane),
  };
}
