import type { Db } from "mongodb";

export type Usage = { events?: number; attempts?: number; requests?: number };

export interface UsageDoc extends Usage {
  /** The project and the month. */
  _id: string;
  project: string;
  month: string;
}

const idOf = (project: string, month: string) => ({ _id: `${project} ${month}` });
const adding = (project: string, month: string, amounts: Usage) => ({
  $inc: amounts,
  $setOnInsert: { project, month },
});

export function createUsageStore(db: Db) {
  const usage = db.collection<UsageDoc>("usage");
  return {
    /** Returns the month's usage afterwards. */
    add: async (project: string, month: string, amounts: Usage): Promise<Usage> =>
      (await usage.findOneAndUpdate(idOf(project, month), adding(project, month, amounts), {
        upsert: true,
        returnDocument: "after",
      })) ?? {},
    async addAll(month: string, byProject: Map<string, Usage>): Promise<void> {
      const writes = [...byProject].map(([project, amounts]) => ({
        updateOne: { filter: idOf(project, month), update: adding(project, month, amounts), upsert: true },
      }));
      if (writes.length > 0) await usage.bulkWrite(writes, { ordered: false });
    },
    /** Newest first. */
    since: (project: string, month: string): Promise<UsageDoc[]> =>
      usage.find({ _id: { $gte: `${project} ${month}`, $lt: `${project}!` } }, { sort: { _id: -1 } }).toArray(),
  };
}
