import type { Db } from "mongodb";
import { UNJOURNALED } from "./connection.js";

/** How far retention has come in a collection. Losing one only costs reading the collection again. */
export interface Bookmark {
  /** The id up to which every record has been looked at once. */
  seenUpTo?: string;
  /** Where the present walk over the records goes on. */
  walkedUpTo?: string;
  nextWalkAt?: number;
}

export function createBookmarkStore(db: Db) {
  const bookmarks = db.collection<Bookmark & { _id: string }>("bookmarks");
  return {
    get: async (_id: string): Promise<Bookmark> => (await bookmarks.findOne({ _id })) ?? {},
    async set(_id: string, fields: Bookmark): Promise<void> {
      await bookmarks.updateOne({ _id }, { $set: fields }, { upsert: true, ...UNJOURNALED });
    },
  };
}
