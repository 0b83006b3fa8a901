import type { Db } from "mongodb";
import { idBoundary } from "../base/ids.js";
import { LIMITS } from "../base/limits.js";
import type { EventDoc } from "../model/event.js";
import { UNJOURNALED } from "./connection.js";
import { findRange, type IdRange } from "./paging.js";
import { removeSome } from "./remove-some.js";

/** A request with a bad signature, in the shape of an accepted one. Its payload may be cut short. */
export type RejectedDoc = Pick<EventDoc, "_id" | "project" | "payload" | "contentType" | "headers" | "channel"> &
  Required<Pick<EventDoc, "hook" | "request">> & { rejectedSize: number };

/** Strangers write here, so each hook keeps only its latest few. */
export function createRejectedRequestStore(db: Db) {
  const rejected = db.collection<RejectedDoc>("rejected_requests");
  return {
    async insert(doc: RejectedDoc): Promise<void> {
      const { hook } = doc;
      await rejected.insertOne(doc, UNJOURNALED);
      const surplus = await rejected.findOne(
        { hook },
        { sort: { _id: -1 }, skip: LIMITS.rejectedRequests, projection: { _id: 1 } },
      );
      if (surplus) await rejected.deleteMany({ hook, _id: { $lte: surplus._id } }, UNJOURNALED);
    },
    get: async (project: string, _id: string): Promise<RejectedDoc | undefined> =>
      (await rejected.findOne({ _id, project })) ?? undefined,
    list: (filter: { project: string; hook: string; channel?: string }, range: IdRange): Promise<RejectedDoc[]> =>
      findRange(rejected, filter, range).toArray(),
    async removeAll(project: string, which: { hook: string }): Promise<void> {
      await rejected.deleteMany({ project, ...which });
    },
    /** Returns whether there were any. */
    removeSomeBefore: (project: string, time: number): Promise<boolean> =>
      removeSome(rejected, { project, _id: { $lt: idBoundary("evt", time) } }),
  };
}
