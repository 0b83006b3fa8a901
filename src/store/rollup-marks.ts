// The marks that `rollups.markStale` leaves, as the worker that keeps the roll-ups sees them.
import type { Db } from "mongodb";
import { UNJOURNALED } from "./connection.js";
import type { MarksDoc } from "./rollups.js";

export function createRollupMarkStore(db: Db) {
  const marks = db.collection<MarksDoc>("stale_rollups");
  return {
    /** The projects that have marks, with null for the marks of release 0.1.0. It reads one index entry for each. */
    async projects(): Promise<(string | null)[]> {
      const pipeline = [{ $sort: { project: 1 } }, { $group: { _id: "$project" } }];
      return (await marks.aggregate<{ _id: string | null }>(pipeline).toArray()).map(({ _id }) => _id);
    },
    /** Oldest first. */
    read: (project: string | null, after: string, limit: number): Promise<MarksDoc[]> =>
      marks.find({ project: project as string, _id: { $gt: after } }, { sort: { _id: 1 }, limit }).toArray(),
    async clear(ids: string[]): Promise<void> {
      await marks.deleteMany({ _id: { $in: ids } }, UNJOURNALED);
    },
  };
}
