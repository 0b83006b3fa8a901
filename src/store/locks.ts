import type { Db } from "mongodb";
import { isDuplicate, UNJOURNALED } from "./connection.js";

const LOCK_MS = 10_000;

/** Lets one node at a time do a chore. Times are by MongoDB's clock. */
export function createLockStore(db: Db) {
  const locks = db.collection<{ _id: string; holder: string; until: Date }>("locks");
  return {
    /** Takes the lock for ten seconds, or keeps it for ten more. False if another node has it. */
    async hold(_id: string, holder: string): Promise<boolean> {
      const isFree = { $or: [{ $eq: ["$holder", holder] }, { $lt: ["$until", "$$NOW"] }] };
      const ifFree = (value: unknown, field: string) => ({ $cond: [isFree, value, field] });
      const $set = { holder: ifFree(holder, "$holder"), until: ifFree({ $add: ["$$NOW", LOCK_MS] }, "$until") };
      try {
        const lock = await locks.findOneAndUpdate({ _id }, [{ $set }], {
          upsert: true,
          returnDocument: "after",
          ...UNJOURNALED,
        });
        return lock?.holder === holder;
      } catch (error) {
        if (isDuplicate(error)) return false;
        throw error;
      }
    },
    async releaseAll(holder: string): Promise<void> {
      await locks.deleteMany({ holder }, UNJOURNALED);
    },
  };
}
