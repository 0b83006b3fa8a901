import type { Db } from "mongodb";

export type Usage = { events?: number; attempts?: number; requests?: number };

export interface UsageDoc extends Usage {
  /** The project and the month. */
  _id: string;
  project: string;
  month: string;
}

export function createUsageStore(db: Db) {
  const usage = db.collection<UsageDoc>("usage");
  return {
    /** Returns the month's usage afterwards. */
    add: async (project: string, month: string, amounts: Usage): Promise<Usage> =>
      (await usage.findOneAndUpdate(
        { _id: `${project} ${month}` },
        { $inc: amounts, $setOnInsert: { project, month } },
        { upsert: true, returnDocument: "after" },
      )) ?? {},
    /** Newest first. */
    since: (project: string, month: string): Promise<UsageDoc[]> =>
      usage.find({ _id: { $gte: `${project} ${month}`, $lt: `${project}!` } }, { sort: { _id: -1 } }).toArray(),
  };
}
