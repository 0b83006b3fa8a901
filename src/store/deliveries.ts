// Deliveries as publishers and callers see them. What workers do with them is in `lane-rows.ts`.
import type { Db, Document } from "mongodb";
import { chunksOf, idsOf } from "../base/grouping.js";
import { countInserted } from "./connection.js";
import {
  awaitsItsTurn,
  DELIVERY_STATUSES,
  type DeliveryDoc,
  type DeliveryRow,
  type DeliveryStatus,
  DLQ_REASONS,
  type DlqReason,
  laneOf,
  UNFINISHED,
} from "./delivery-doc.js";
import type { Target } from "./events.js";
import { findRange, type IdRange, oneOrAll } from "./paging.js";

export interface DeliveryFilter {
  project: string;
  status?: DeliveryStatus;
  reason?: DlqReason;
  event?: string;
  endpoint?: string;
}

export type DeliveryState = Pick<DeliveryRow, "event" | "status" | "version" | "attempts" | "reason">;

export interface DeadCounts {
  byReason: { _id: DlqReason; count: number }[];
  byLane: (Target & { count: number })[];
}

const LAST_ATTEMPT_ONLY = { log: { $slice: -1 } };

export function createDeliveryStore(db: Db) {
  const deliveries = db.collection<DeliveryDoc>("deliveries");

  async function insertChunk(rows: DeliveryRow[]): Promise<{ clashed: boolean }> {
    let rest = rows;
    for (let clashed = false; ; clashed = true) {
      const inserted = await countInserted(deliveries.insertMany(rest));
      if (inserted >= rest.length - 1) return { clashed: clashed || inserted < rest.length };
      const untried = rest.slice(inserted + 1);
      const existing = new Set(await deliveries.distinct("_id", { _id: { $in: idsOf(untried) } }));
      // The last row is always tried: that write waits until the rows found here are journaled too.
      rest = untried.filter((row) => !existing.has(row._id) || row === untried.at(-1));
    }
  }

  /** Changes the rows that match, and returns how many there were. */
  async function decide(filter: Document, $set: Document, more: Document = {}): Promise<number> {
    const update = { $set, ...more, $inc: { version: 1, ...more.$inc } };
    return (await deliveries.updateMany(filter, update)).matchedCount;
  }

  return {
    /** Inserts, in order, those of the rows that do not exist yet. Returns whether all were new. */
    async insert(rows: DeliveryRow[]): Promise<boolean> {
      let clashed = false;
      for (const chunk of chunksOf(rows, 5000)) clashed = (await insertChunk(chunk)).clashed || clashed;
      const inLine = clashed ? rows.filter(awaitsItsTurn) : [];
      if (inLine.length === 0) return !clashed;
      // With two writers, the row that should draw the lane's eye to a line may have come and gone before the others.
      await deliveries.updateMany({ _id: { $in: idsOf(inLine) }, position: { $gt: 0 } }, { $set: { due: Date.now() } });
      return false;
    },

    get: async (project: string, _id: string): Promise<DeliveryDoc | undefined> =>
      (await deliveries.findOne({ _id, project })) ?? undefined,

    /** Each row comes with its last attempt only. */
    list({ project, status, reason, event, endpoint }: DeliveryFilter, range: IdRange): AsyncIterable<DeliveryDoc> {
      const filter = {
        project,
        event,
        lane: endpoint && laneOf(project, { endpoint }),
        status: oneOrAll(status, DELIVERY_STATUSES),
        reason,
      };
      return findRange(deliveries, filter, range).project<DeliveryDoc>(LAST_ATTEMPT_ONLY);
    },

    /** An event's first rows, with their logs, a few at a time. */
    ofEvent: (event: string, limit: number): AsyncIterable<DeliveryDoc> =>
      deliveries.find({ event }, { sort: { _id: 1 }, limit }),

    states: (events: string[]): Promise<DeliveryState[]> =>
      deliveries
        .find({ event: { $in: events } }, { batchSize: 50_000 })
        .project<DeliveryState>({ _id: 0, event: 1, status: 1, version: 1, attempts: 1, reason: 1 })
        .toArray(),

    /** Cancels the unfinished rows of an event, or one row, and returns the lanes that have a line to move up. */
    async cancel(which: { event: string } | { _id: string }): Promise<{ count: number; lanes: string[] }> {
      const now = Date.now();
      const unfinished = { ...which, status: { $in: UNFINISHED } };
      const canceled = { status: "canceled", completedAt: now };
      const inLine = { ...unfinished, $or: [{ position: { $exists: true } }, { baton: true }] };
      const ordered = await decide(inLine, { ...canceled, baton: true, due: now }, { $unset: { position: 1 } });
      const others = await decide(
        { ...unfinished, position: { $exists: false }, baton: { $exists: false } },
        canceled,
        {
          $unset: { due: 1 },
        },
      );
      const lanes = ordered > 0 ? await deliveries.distinct("lane", { ...which, baton: true }) : [];
      return { count: ordered + others, lanes };
    },

    /** Makes a waiting row due. Its version stays, so that an attempt that began a moment ago still counts. */
    async hasten({ _id, version }: DeliveryRow): Promise<boolean> {
      return (await deliveries.updateOne({ _id, version }, { $min: { due: Date.now() } })).matchedCount > 0;
    },

    /** Gives a finished row a new round of attempts. False if the row has changed since it was read. */
    async requeue({ _id, version, status, attempts, baton }: DeliveryRow): Promise<boolean> {
      const now = Date.now();
      const wasDead = status === "dead";
      const queued = { status: "queued", due: now, roundStart: attempts, dlqRetriedAt: wasDead ? now : undefined };
      // While its line has not moved on, as after `pause_on_exhaustion`, a row that was given up is still its head.
      const leadsAgain = baton && status !== "canceled";
      const $unset = { reason: 1, completedAt: 1, ...(leadsAgain && { baton: 1 }) };
      const more = { $unset, $inc: { dlqRetries: wasDead ? 1 : 0 } };
      return (await decide({ _id, version, baton }, { ...queued, position: leadsAgain ? 0 : undefined }, more)) > 0;
    },

    /** False if the row has changed since it was read. */
    archive: async ({ _id, version }: DeliveryRow): Promise<boolean> =>
      (await decide({ _id, version }, { status: "failed" })) > 0,

    async countDead(project: string, topLanes: number): Promise<DeadCounts> {
      const count = { $sum: 1 };
      const [counts] = await deliveries
        .aggregate<DeadCounts>([
          { $match: { project, status: "dead", reason: { $in: DLQ_REASONS } } },
          {
            $facet: {
              byReason: [{ $group: { _id: "$reason", count } }],
              byLane: [
                { $group: { _id: "$lane", count, endpoint: { $first: "$endpoint" }, url: { $first: "$url" } } },
                { $sort: { count: -1, _id: 1 } },
                { $limit: topLanes },
              ],
            },
          },
        ])
        .toArray();
      return counts as DeadCounts;
    },
  };
}
