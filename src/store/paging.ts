import type { Collection, Document, Filter, FindCursor } from "mongodb";
import { LIMITS } from "../base/limits.js";

/** For a query whose cost grows with a project's data. MongoDB ends it once its caller has been refused. */
export const WITHIN_A_CALL = { maxTimeMS: LIMITS.callMs };

/** Both are exclusive. */
export interface IdBounds {
  above: string;
  below: string;
}

/** A stretch of a list, by id. */
export interface IdRange extends IdBounds {
  descending: boolean;
  limit: number;
}

/** Rows in id order. They are fetched as they are read, so a reader may stop early. */
export function findRange<Doc extends { _id: string }>(
  collection: Collection<Doc>,
  filter: Document,
  { above, below, descending, limit }: IdRange,
): FindCursor<Doc> {
  return collection.find<Doc>({ ...filter, _id: { ...filter._id, $gt: above, $lt: below } } as Filter<Doc>, {
    sort: { _id: descending ? -1 : 1 },
    limit,
    ...WITHIN_A_CALL,
  });
}

/** Naming every value lets an index that leads with this field serve a list that does not filter by it. */
export const oneOrAll = <Value>(value: Value | undefined, all: readonly Value[]): Value | { $in: readonly Value[] } =>
  value ?? { $in: all };
