import type { Db } from "mongodb";
import { UNJOURNALED } from "./connection.js";

export interface NodeReport {
  _id: string;
  region: string;
  /** Names the key that it encrypts under. */
  keyId: string;
  /** How busy its lanes keep it. Absent if it is no worker. */
  load?: number;
}

/** A node that has been silent for this long holds no lease any more. */
const ALIVE_MS = 10_000;

/** The roll of live nodes. It is here and not in Redis, since it matters most when Redis has lost its data. */
export function createNodeStore(db: Db) {
  const nodes = db.collection<NodeReport & { seenAt: Date }>("nodes");
  return {
    async report({ _id, ...facts }: NodeReport): Promise<void> {
      await nodes.updateOne({ _id }, { $set: facts, $currentDate: { seenAt: true } }, { upsert: true, ...UNJOURNALED });
    },
    time: async (): Promise<number> => (await db.command({ hello: 1 })).localTime.getTime(),
    /** By MongoDB's clock. */
    alive: (): Promise<NodeReport[]> =>
      nodes.find({ $expr: { $gt: ["$seenAt", { $subtract: ["$$NOW", ALIVE_MS] }] } }).toArray(),
    async remove(_id: string): Promise<void> {
      await nodes.deleteOne({ _id }, UNJOURNALED);
    },
  };
}
