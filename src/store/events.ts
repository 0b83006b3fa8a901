import type { Db, Document } from "mongodb";
import { clock } from "../base/clock.js";
import { idBoundary } from "../base/ids.js";
import type { Pair } from "../base/pairs.js";
import type { EventContent, EventDoc, EventProgress, EventStatus } from "../model/event.js";
import { EVENT_STATUSES } from "../model/event.js";
import { duplicatesIn } from "./connection.js";
import { type IdBounds, type IdRange, oneOrAll, readRange, WITHIN_A_CALL } from "./paging.js";

export interface EventFilter {
  project: string;
  status?: EventStatus;
  type?: string;
  channel?: string;
  endpoint?: string;
  application?: string;
  hook?: string;
  labels?: Pair[];
}

function filterOf({ status, endpoint, labels, ...equal }: EventFilter): Document {
  const all = labels?.length ? { $all: labels } : undefined;
  return { ...equal, status: oneOrAll(status, EVENT_STATUSES), "targets.endpoint": endpoint, labels: all };
}

const CONTENT_FIELDS = {
  payload: 1,
  isBinary: 1,
  contentType: 1,
  type: 1,
  labels: 1,
  headers: 1,
  hook: 1,
  request: 1,
  via: 1,
  erasedAt: 1,
};

export function createEventStore(db: Db) {
  const events = db.collection<EventDoc>("events");
  const counters = db.collection<{ _id: string; value: number }>("counters");

  return {
    /** Inserts in order, stops at the first whose idempotency key is taken, and returns how many went in. */
    insert: async (docs: EventDoc[]): Promise<number> =>
      (await duplicatesIn(events.insertMany(docs)))[0] ?? docs.length,

    /** Reserves `count` positions above all reserved before, and returns the first. */
    async reservePositions(count: number): Promise<number> {
      const counter = await counters.findOneAndUpdate(
        { _id: "position" },
        { $inc: { value: count } },
        { upsert: true, returnDocument: "after" },
      );
      return (counter?.value ?? count) - count + 1;
    },

    /** The events of one project that hold the idempotency keys of `claims`, and that no failover can take back. */
    keyHolders: (project: string, claims: Pick<EventDoc, "slot" | "idempotencyKey">[]): Promise<EventDoc[]> =>
      events
        .find(
          {
            project,
            fingerprint: { $exists: true },
            $or: claims.map(({ slot, idempotencyKey }) => ({ slot, idempotencyKey })),
          },
          { readConcern: "majority" },
        )
        .toArray(),

    async releaseKeys(ids: string[]): Promise<void> {
      await events.updateMany({ _id: { $in: ids } }, { $unset: { fingerprint: 1 } });
    },

    get: async (project: string, _id: string): Promise<EventDoc | undefined> =>
      (await events.findOne({ _id, project })) ?? undefined,

    /** Every project's events of a stretch of time, in publish order. */
    publishedWithin: (from: number, to: number): AsyncIterable<EventDoc> =>
      events.find({ _id: { $gt: idBoundary("evt", from), $lt: idBoundary("evt", to) } }, { sort: { _id: 1 } }),

    contents: (ids: string[]): Promise<(EventContent & { _id: string })[]> =>
      events.find({ _id: { $in: ids } }, { projection: CONTENT_FIELDS, batchSize: ids.length }).toArray(),

    list: (filter: EventFilter, range: IdRange): AsyncIterable<EventDoc> => readRange(events, filterOf(filter), range),

    count: (filter: EventFilter, { above, below }: IdBounds): Promise<number> =>
      events.countDocuments({ ...filterOf(filter), _id: { $gt: above, $lt: below } }, WITHIN_A_CALL),

    /** Nothing if there is no such event. */
    async erasePayload(project: string, _id: string): Promise<EventDoc | undefined> {
      const update = {
        $set: { payload: Buffer.alloc(0) },
        $min: { erasedAt: clock.now() },
        $unset: { filterErrors: true as const },
      };
      return (await events.findOneAndUpdate({ _id, project }, update, { returnDocument: "after" })) ?? undefined;
    },

    async setProgress(updates: { ids: string[]; progress: EventProgress }[]): Promise<void> {
      if (updates.length === 0) return;
      const writes = updates.map(({ ids, progress }) => ({
        updateMany: { filter: { _id: { $in: ids }, revision: { $lt: progress.revision } }, update: { $set: progress } },
      }));
      // Durable, since the intent that would have it redone may be closed on the next primary.
      await events.bulkWrite(writes, { ordered: false });
    },
  };
}
