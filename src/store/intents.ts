// A step that takes several writes first leaves an intent, and removes it when done. The sweep finishes whatever an
// old intent names, so a crash between the writes needs no transaction and no scan.
import type { Db } from "mongodb";
import { createBatcher } from "../base/batcher.js";
import { clock } from "../base/clock.js";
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

export type IntentDoc = Intent & {
  _id: string;
  /** How often the sweep has finished it, and when it will again. */
  passes?: number;
  nextPassAt?: number;
};

export type IntentStore = ReturnType<typeof createIntentStore>;

export function createIntentStore(db: Db) {
  const intents = db.collection<IntentDoc>("intents");

  const insert = createBatcher<IntentDoc>({
    maxWeight: 5000,
    weigh: (intent) => ("events" in intent ? intent.events.length : 1),
    run: (docs) => intents.insertMany(docs, UNJOURNALED).then(() => undefined),
  });
  const remove = createBatcher<string>({
    maxWeight: 5000,
    gatherMs: 200,
    run: (ids) => intents.deleteMany({ _id: { $in: ids } }, UNJOURNALED).then(() => undefined),
  });

  return {
    /** The journal is written in order, so the step's own write makes its intent durable. */
    async open(intent: Intent, { journaled = false } = {}): Promise<string> {
      const doc = { _id: newId("int"), ...intent };
      await (journaled ? intents.insertOne(doc) : insert(doc));
      return doc._id;
    },

    /** It never fails: the sweep takes over an intent that stays. */
    close: (id: string): Promise<void> => remove(id).catch(() => {}),

    async postpone(_id: string, passes: number, nextPassAt: number): Promise<void> {
      await intents.updateOne({ _id }, { $set: { passes, nextPassAt } }, UNJOURNALED);
    },

    /** The oldest that are not postponed. */
    async oldest(limit: number): Promise<string[]> {
      const filter = { nextPassAt: { $not: { $gt: clock.now() } } };
      return idsOf(await intents.find(filter, { projection: { _id: 1 }, sort: { _id: 1 }, limit }).toArray());
    },

    /** Those that are still open, oldest first. */
    among: (ids: string[]): AsyncIterable<IntentDoc> =>
      intents.find({ _id: { $in: ids } }, { sort: { _id: 1 }, batchSize: 20 }),
  };
}
