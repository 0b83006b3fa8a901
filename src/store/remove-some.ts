import type { Collection, Document, Filter } from "mongodb";
import { idsOf } from "../base/grouping.js";

const REMOVED_AT_ONCE = 2000;

/** Removes a bounded number of the documents that match. Returns whether there were any. */
export async function removeSome<Doc extends { _id: string }>(
  collection: Collection<Doc>,
  filter: Document,
): Promise<boolean> {
  const options = { projection: { _id: 1 }, limit: REMOVED_AT_ONCE };
  const some = await collection.find<Doc>(filter as Filter<Doc>, options).toArray();
  if (some.length > 0) await collection.deleteMany({ _id: { $in: idsOf(some) } } as Filter<Doc>);
  return some.length > 0;
}
