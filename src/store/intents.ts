// A step that takes several writes first leaves an intent, and removes it when done. The sweep finishes whatever an
// old intent names, so a crash between the writes needs no transaction and no scan.
import type { Db } from "mongodb";
import { idsOf } from "../base/grouping.js";
import { newId } from "../base/ids.js";
import type { Change } from "../model/project.js";
import { UNJOURNALED } from "./connection.js";

export type Intent =
  /** Events that were published within these times may lack rows. */
  | { from: number; to: number }
  /** These events may have a stale status. */
  | { events: string[] }
  /** This change may not have been announced. */
  | { project: string; change: Change };

export type IntentDoc = Intent & { _id: string };

export function createIntentStore(db: Db) {
  const intents = db.collection<IntentDoc>("intents");
  return {
    /** The journal is written in order, so the step's own write makes its intent durable. */
    async open(intent: Intent, { journaled = false } = {}): Promise<string> {
      const _id = newId("int");
      await intents.insertOne({ _id, ...intent }, journaled ? {} : UNJOURNALED);
      return _id;
    },
    async close(ids: string[]): Promise<void> {
      if (ids.length > 0) await intents.deleteMany({ _id: { $in: ids } }, UNJOURNALED);
    },
    oldest: async (limit: number): Promise<string[]> =>
      idsOf(await intents.find({}, { projection: { _id: 1 }, sort: { _id: 1 }, limit }).toArray()),
    /** Those that are still open, oldest first. */
    among: (ids: string[]): AsyncIterable<IntentDoc> =>
      intents.find({ _id: { $in: ids } }, { sort: { _id: 1 }, batchSize: 20 }),
  };
}
