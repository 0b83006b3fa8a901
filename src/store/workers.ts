import type { Db } from "mongodb";
import { UNJOURNALED } from "./connection.js";

export interface WorkerDoc {
  _id: string;
  /** By MongoDB's clock. */
  seenAt: Date;
  lanes: number;
}

/** A worker that has been silent for this long holds no lease any more. */
const ALIVE_MS = 10_000;

/** The roll of live workers. It is here and not in Redis, since it matters most when Redis has lost its data. */
export function createWorkerStore(db: Db) {
  const workers = db.collection<WorkerDoc>("workers");
  return {
    async report(_id: string, lanes: number): Promise<void> {
      const update = { $set: { lanes }, $currentDate: { seenAt: true as const } };
      await workers.updateOne({ _id }, update, { upsert: true, ...UNJOURNALED });
    },
    others: (_id: string): Promise<WorkerDoc[]> =>
      workers.find({ _id: { $ne: _id }, $expr: { $gt: ["$seenAt", { $subtract: ["$$NOW", ALIVE_MS] }] } }).toArray(),
    async remove(_id: string): Promise<void> {
      await workers.deleteOne({ _id }, UNJOURNALED);
    },
  };
}
