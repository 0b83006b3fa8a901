import type { Collection, Document, Filter, OptionalUnlessRequiredId } from "mongodb";
import { findRange, type IdRange } from "./paging.js";

/** A piece of a project's configuration. */
export interface ConfigRecord {
  _id: string;
  project: string;
  /** Rises with every change, so that two at once cannot lose one. */
  version: number;
  updatedAt: number;
}

export interface Records<Doc extends ConfigRecord> {
  insert(doc: Doc): Promise<void>;
  get(project: string, id: string): Promise<Doc | undefined>;
  list(filter: Partial<Doc> & { project: string }, range: IdRange): AsyncIterable<Doc>;
  /** Replaces a record with `change(record)`, which runs again if another writer came between. */
  modify(project: string, id: string, change: (doc: Doc) => Doc): Promise<Doc | undefined>;
  /** Returns whether it existed. */
  remove(project: string, id: string): Promise<boolean>;
}

export function createRecords<Doc extends ConfigRecord>(collection: Collection<Doc>): Records<Doc> {
  const where = (filter: Document): Filter<Doc> => filter as Filter<Doc>;
  const get = async (project: string, _id: string): Promise<Doc | undefined> =>
    (await collection.findOne<Doc>(where({ _id, project }))) ?? undefined;

  return {
    get,
    async insert(doc) {
      await collection.insertOne(doc as OptionalUnlessRequiredId<Doc>);
    },
    list: (filter, range) => findRange(collection, filter, range),
    async modify(project, _id, change) {
      for (;;) {
        const doc = await get(project, _id);
        if (!doc) return undefined;
        const changed = { ...change(doc), version: doc.version + 1, updatedAt: Date.now() };
        const { matchedCount } = await collection.replaceOne(where({ _id, version: doc.version }), changed);
        if (matchedCount > 0) return changed;
      }
    },
    remove: async (project, _id) => (await collection.deleteOne(where({ _id, project }))).deletedCount > 0,
  };
}
