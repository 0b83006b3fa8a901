// A cell sums up the deliveries that were made for one owner in one minute, hour or day.
import type { Db } from "mongodb";
import { chunksOf } from "../base/grouping.js";
import { idBoundary, newId, timeOfId } from "../base/ids.js";
import { DAY_MS, HOUR_MS } from "../base/limits.js";
import { type AttemptResult, DELIVERY_STATUSES, type DeliveryStatus, type DlqReason } from "../model/delivery.js";
import { UNJOURNALED } from "./connection.js";

export const PERIODS = { minute: 60_000, hour: HOUR_MS, day: DAY_MS } as const;
export type Period = keyof typeof PERIODS;

/** Durations are counted in buckets that each span this factor, so even a rounded percentile is within 5 %. */
export const BUCKET_FACTOR = 1.05;

/** Deliveries by status and, if dead, by reason; attempts by result and by bucket; and the attempts' time in all. */
export type Counts = Partial<
  Record<
    `status:${DeliveryStatus}` | `dead:${DlqReason}` | `result:${AttemptResult}` | `bucket:${number}` | "ms",
    number
  >
>;

export interface CellKey {
  /** A lane, an application as `project/id`, or a project. */
  owner: string;
  period: Period;
  at: number;
}

export interface Cell extends CellKey {
  project: string;
  /** Set on a lane's cell. */
  lane?: { application?: string; failures: number };
  counts: Counts;
  /** When the latest of its deliveries was made. */
  latest: number;
}

export interface RowGroup {
  _id: {
    lane: string;
    application?: string;
    status: DeliveryStatus;
    reason?: DlqReason;
    result?: AttemptResult;
    bucket: number | null;
  };
  rows: number;
  attempts: number;
  ms: number;
  latest: string;
}

/** A lane, and the minute in which the changed rows were made. */
export type StaleCell = [lane: string, at: number];

/** The minute whose cells count a delivery. */
export const minuteOf = (id: string): number => Math.floor(timeOfId(id) / PERIODS.minute) * PERIODS.minute;

export const applicationOwner = (project: string, application: string): string => `${project}/${application}`;

const idOf = ({ owner, period, at }: CellKey): string => `${owner} ${period} ${at.toString(32).padStart(10, "0")}`;

/** Most of a cell is its buckets, and this leaves them out. */
export const OUTCOMES_ONLY = {
  owner: 1,
  lane: 1,
  ...Object.fromEntries(DELIVERY_STATUSES.map((status) => [`counts.status:${status}`, 1])),
};

export function createRollupStore(db: Db) {
  const cells = db.collection<Cell & { _id: string }>("rollups");
  const stale = db.collection<{ _id: string; cells: StaleCell[] }>("stale_rollups");

  return {
    async markStale(marks: StaleCell[]): Promise<void> {
      const docs = [...chunksOf(marks, 500)].map((some) => ({ _id: newId("int"), cells: some }));
      if (docs.length > 0) await stale.insertMany(docs, UNJOURNALED);
    },
    staleMarks: (limit: number) => stale.find({}, { sort: { _id: 1 }, limit }).toArray(),
    async clearMarks(ids: string[]): Promise<void> {
      await stale.deleteMany({ _id: { $in: ids } }, UNJOURNALED);
    },

    /** Counts the rows that some lanes got in one minute, and their logged attempts. */
    countRows(lanes: string[], at: number): Promise<RowGroup[]> {
      const made = { $gt: idBoundary("dlv", at), $lt: idBoundary("dlv", at + PERIODS.minute) };
      const bucket = { $floor: { $divide: [{ $ln: { $add: ["$log.durationMs", 1] } }, Math.log(BUCKET_FACTOR)] } };
      const pipeline = [
        { $match: { lane: { $in: lanes }, status: { $in: DELIVERY_STATUSES }, _id: made } },
        { $unwind: { path: "$log", includeArrayIndex: "nth", preserveNullAndEmptyArrays: true } },
        {
          $group: {
            _id: {
              lane: "$lane",
              application: "$application",
              status: "$status",
              reason: "$reason",
              result: "$log.result",
              bucket,
            },
            rows: { $sum: { $cond: ["$nth", 0, 1] } },
            attempts: { $sum: 1 },
            ms: { $sum: "$log.durationMs" },
            latest: { $max: "$_id" },
          },
        },
      ];
      return db.collection("deliveries").aggregate<RowGroup>(pipeline, { hint: "by_lane" }).toArray();
    },

    /** Every owner's cell of one minute. */
    ofMinute: (project: string, at: number): Promise<Cell[]> =>
      cells.find({ project, period: "minute", at }, { projection: { _id: 0 } }).toArray(),

    /** The cells of some owners from `from` up to `to`. */
    async ofOwners(owners: string[], period: Period, from: number, to: number, fields = {}): Promise<Cell[]> {
      const found: Cell[] = [];
      for (const some of chunksOf(owners, 100)) {
        const $or = some.map((owner) => ({
          _id: { $gte: idOf({ owner, period, at: from }), $lt: idOf({ owner, period, at: to }) },
        }));
        found.push(...(await cells.find({ $or }, { projection: { _id: 0, ...fields }, hint: "_id_" }).toArray()));
      }
      return found;
    },

    /** The lanes of registered endpoints with the most failed attempts. */
    async mostFailing(
      where: { project: string; application?: string; period: Period; from: number },
      limit: number,
    ): Promise<string[]> {
      const { project, application, period, from } = where;
      const failing = { "lane.failures": { $gt: 0 }, "lane.application": application, owner: { $not: /\/url_/ } };
      const pipeline = [
        { $match: { project, period, at: { $gte: from }, ...failing } },
        { $group: { _id: "$owner", failures: { $sum: "$lane.failures" } } },
        { $sort: { failures: -1, _id: 1 } },
        { $limit: limit },
      ];
      return (await cells.aggregate<{ _id: string }>(pipeline, { hint: "failing" }).toArray()).map(({ _id }) => _id);
    },

    async write(set: Cell[], removed: CellKey[]): Promise<void> {
      const writes = [
        ...set.map((cell) => ({ replaceOne: { filter: { _id: idOf(cell) }, replacement: cell, upsert: true } })),
        ...removed.map((key) => ({ deleteOne: { filter: { _id: idOf(key) } } })),
      ];
      if (writes.length > 0) await cells.bulkWrite(writes, { ordered: false, ...UNJOURNALED });
    },
  };
}
