import type { Db } from "mongodb";
import { idBoundary } from "../base/ids.js";
import { createGroupInsert } from "./group-insert.js";
import { findRange, type IdRange } from "./paging.js";
import { removeSome } from "./remove-some.js";

export interface AuditDoc {
  _id: string;
  project: string;
  action: string;
  resource?: string;
  fields: string[];
  actorType: string;
  actor?: string;
  sourceIp: string;
}

export function createAuditStore(db: Db) {
  const entries = db.collection<AuditDoc>("audit");
  return {
    insert: createGroupInsert(entries),
    list: (filter: Partial<AuditDoc> & { project: string }, range: IdRange): AsyncIterable<AuditDoc> =>
      findRange(entries, filter, range),
    /** Returns whether there were any. */
    removeSomeBefore: (time: number): Promise<boolean> =>
      removeSome(entries, { _id: { $lt: idBoundary("aud", time) } }),
  };
}
