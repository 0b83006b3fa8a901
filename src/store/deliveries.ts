// Deliveries as publishers and callers see them. What workers do with them is in `lane-rows.ts`.

import type { Db, Document } from "mongodb";
import { clock } from "../base/clock.js";
import { chunksOf, groupBy, idsOf } from "../base/grouping.js";
import { idBoundary } from "../base/ids.js";
import type { DeliveryState } from "../model/delivery.js";
import {
  type Attempt,
  awaitsItsTurn,
  DELIVERY_STATUSES,
  type DeliveryDoc,
  type DeliveryRow,
  type DeliveryStatus,
  DLQ_REASONS,
  type DlqReason,
  dueTime,
  laneOf,
  UNFINISHED,
} from "../model/delivery.js";
import type { Scope } from "../model/scope.js";
import { duplicatesIn } from "./connection.js";
import { findRange, type IdBounds, type IdRange, oneOrAll, WITHIN_A_CALL } from "./paging.js";

export interface DeliveryFilter extends Scope {
  status?: DeliveryStatus;
  reason?: DlqReason;
  event?: string;
  endpoint?: string;
  hook?: string;
  stream?: string;
  type?: string;
  /** When it finished, from and before. */
  completedSince?: number;
  completedUntil?: number;
  withoutReplays?: true;
  wasTried?: true;
}

const CLOCK_SKEW_MS = 120_000;

function filterOf({
  status,
  endpoint,
  completedSince,
  completedUntil,
  withoutReplays,
  wasTried,
  ...equal
}: DeliveryFilter): Document {
  const hasPeriod = completedSince !== undefined || completedUntil !== undefined;
  return {
    ...equal,
    status: oneOrAll(
      status,
      wasTried ? DELIVERY_STATUSES.filter((each) => each !== "queued" && each !== "skipped") : DELIVERY_STATUSES,
    ),
    lane: endpoint && laneOf(equal.project, { endpoint }),
    completedAt: hasPeriod ? { $gte: completedSince, $lt: completedUntil } : undefined,
    // Only a row with a reason can be dead, and naming that opens the indexes of such rows.
    reason: equal.reason ?? (status === "dead" ? { $in: DLQ_REASONS } : undefined),
    // What finished before a time was made before it, which narrows the ids to read.
    _id: completedUntil === undefined ? undefined : { $lte: idBoundary("dlv", completedUntil + CLOCK_SKEW_MS) },
    replayOf: withoutReplays && { $exists: false },
  };
}

const LAST_ATTEMPT_ONLY = { log: { $slice: -1 } };

export function createDeliveryStore(db: Db) {
  const deliveries = db.collection<DeliveryDoc>("deliveries");

  async function insertChunk(rows: DeliveryRow[]): Promise<{ clashed: boolean }> {
    let rest = rows;
    for (let clashed = false; ; clashed = true) {
      const [inserted = rest.length] = await duplicatesIn(deliveries.insertMany(rest));
      if (inserted >= rest.length - 1) return { clashed: clashed || inserted < rest.length };
      const untried = rest.slice(inserted + 1);
      const existing = new Set(await deliveries.distinct("_id", { _id: { $in: idsOf(untried) } }));
      // The last row is always tried: that write waits until the rows found here are journaled too.
      rest = untried.filter((row) => !existing.has(row._id) || row === untried.at(-1));
    }
  }

  /** Changes the rows that match, and returns how many there were. */
  async function decide(filter: Document, $set: Document, $unset: Document): Promise<number> {
    return (await deliveries.updateMany(filter, { $set, $unset, $inc: { version: 1 } })).matchedCount;
  }

  async function decideUnchanged(rows: DeliveryRow[], $set: Document): Promise<number> {
    const writes = [...groupBy(rows, ({ version }) => version)].map(([version, alike]) => ({
      updateMany: {
        filter: { _id: { $in: idsOf(alike) }, version },
        update: [{ $set: { ...$set, version: version + 1 } }],
      },
    }));
    return writes.length > 0 ? (await deliveries.bulkWrite(writes)).matchedCount : 0;
  }

  return {
    /** Inserts, in order, those of the rows that do not exist yet. Returns whether all were new. */
    async insert(rows: DeliveryRow[]): Promise<boolean> {
      let clashed = false;
      for (const chunk of chunksOf(rows, 5000)) clashed = (await insertChunk(chunk)).clashed || clashed;
      const inLine = clashed ? rows.filter(awaitsItsTurn) : [];
      if (inLine.length === 0) return !clashed;
      // With two writers, the row that should draw the lane's eye to a line may have come and gone before the others.
      await deliveries.updateMany(
        { _id: { $in: idsOf(inLine) }, position: { $gt: 0 } },
        { $set: { due: clock.now() } },
      );
      return false;
    },

    get: async (scope: Scope, _id: string): Promise<DeliveryDoc | undefined> =>
      (await deliveries.findOne({ _id, ...scope })) ?? undefined,

    /** Each row comes with its last attempt only. */
    list: (filter: DeliveryFilter, range: IdRange): AsyncIterable<DeliveryDoc> =>
      findRange(deliveries, filterOf(filter), range).project<DeliveryDoc>(LAST_ATTEMPT_ONLY).batchSize(500),

    async lastAttempts(ids: string[]): Promise<Map<string, Attempt | undefined>> {
      const rows = await deliveries.find({ _id: { $in: ids } }, { projection: LAST_ATTEMPT_ONLY }).toArray();
      return new Map(rows.map(({ _id, log }) => [_id, log?.[0]]));
    },

    count: (filter: DeliveryFilter, { above, below }: IdBounds): Promise<number> =>
      deliveries.countDocuments({ ...filterOf(filter), _id: { $gt: above, $lt: below } }, WITHIN_A_CALL),

    /** The rows of some events that pass a filter, each with its last attempt only. */
    ofEvents: (events: string[], filter: DeliveryFilter): AsyncIterable<DeliveryDoc> =>
      deliveries.find(
        { ...filterOf(filter), event: { $in: events } },
        { projection: LAST_ATTEMPT_ONLY, hint: "by_event", batchSize: 100 },
      ),

    /** An event's first rows, with their logs, a few at a time. */
    ofEvent: (event: string, limit: number): AsyncIterable<DeliveryDoc> =>
      deliveries.find({ event }, { sort: { _id: 1 }, limit }),

    states: (events: string[]): Promise<DeliveryState[]> =>
      deliveries
        .find({ event: { $in: events } }, { batchSize: 50_000 })
        .project<DeliveryState>({ event: 1, lane: 1, status: 1, version: 1, attempts: 1, reason: 1, fanOut: 1 })
        .toArray(),

    /** Cancels the unfinished rows of an event, or one row, and returns the lanes that have a line to move up. */
    async cancel(
      which: { event: string | { $in: string[] } } | { _id: string | { $in: string[] } },
    ): Promise<{ count: number; lanes: string[] }> {
      const now = clock.now();
      const unfinished = { ...which, status: { $in: UNFINISHED } };
      const canceled = { status: "canceled", completedAt: now };
      const inLine = { ...unfinished, $or: [{ position: { $exists: true } }, { baton: true }] };
      const ordered = await decide(inLine, { ...canceled, baton: true, due: now }, { position: 1 });
      const others = await decide(
        { ...unfinished, position: { $exists: false }, baton: { $exists: false } },
        canceled,
        { due: 1 },
      );
      const lanes = ordered > 0 ? await deliveries.distinct("lane", { ...which, baton: true }) : [];
      return { count: ordered + others, lanes };
    },

    /** Makes a waiting row due. Its version stays, so that an attempt that began a moment ago still counts. */
    async hasten({ _id, version, due = 0 }: DeliveryRow): Promise<number> {
      return (await deliveries.updateOne({ _id, version, due }, { $set: { due: Math.min(dueTime(due), clock.now()) } }))
        .matchedCount;
    },

    /** Gives finished rows a new round of attempts. Returns how many had not changed since they were read. */
    requeue(rows: DeliveryRow[], due: number): Promise<number> {
      const wasDead = { $eq: ["$status", "dead"] };
      // While its line has not moved on, as after `pause_on_exhaustion`, a row that was given up is still its head.
      const leadsAgain = { $and: ["$baton", { $in: ["$status", ["dead", "failed"]] }] };
      return decideUnchanged(rows, {
        ...{
          status: "queued",
          due,
          roundStart: "$attempts",
          reason: "$$REMOVE",
          error: "$$REMOVE",
          completedAt: "$$REMOVE",
        },
        dlqRetries: { $cond: [wasDead, { $add: [{ $ifNull: ["$dlqRetries", 0] }, 1] }, "$dlqRetries"] },
        dlqRetriedAt: { $cond: [wasDead, clock.now(), "$dlqRetriedAt"] },
        position: { $cond: [leadsAgain, 0, "$$REMOVE"] },
        baton: { $cond: [leadsAgain, "$$REMOVE", "$baton"] },
      });
    },

    /** Returns how many had not changed since they were read. */
    archive: (rows: DeliveryRow[]): Promise<number> => decideUnchanged(rows, { status: "failed" }),
  };
}
