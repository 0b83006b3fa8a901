import { randomUUID } from "node:crypto";
import type { Db } from "mongodb";
import { UNJOURNALED } from "./connection.js";

/** Longer than an insert can stay under way, so a claim lapses only if its process has died. */
const CLAIM_MS = 60_000;

interface Claim {
  id: string;
  places: number;
  /** By MongoDB's clock. */
  until: Date;
}

const UNEXPIRED = { $filter: { input: { $ifNull: ["$claims", []] }, cond: { $gt: ["$$this.until", "$$NOW"] } } };

/** Says that records are about to be inserted into a group whose size is limited. A group's claims stand in line. */
export function createClaimStore(db: Db) {
  const groups = db.collection<{ _id: string; claims: Claim[] }>("claims");

  function placesBefore(id: string, claims: Claim[] = []): number {
    const at = claims.findIndex((claim) => claim.id === id);
    return at < 0 ? Number.POSITIVE_INFINITY : claims.slice(0, at).reduce((sum, { places }) => sum + places, 0);
  }

  return {
    /** Joins the line. `ahead` is the number of places that earlier claims hold. */
    async open(group: string, places: number): Promise<{ id: string; ahead: number }> {
      const id = randomUUID();
      const claims = { $concatArrays: [UNEXPIRED, [{ id, places, until: { $add: ["$$NOW", CLAIM_MS] } }]] };
      const line = await groups.findOneAndUpdate({ _id: group }, [{ $set: { claims } }], {
        upsert: true,
        returnDocument: "after",
      });
      return { id, ahead: placesBefore(id, line?.claims) };
    },
    async aheadOf(group: string, id: string): Promise<number> {
      return placesBefore(id, (await groups.findOne({ _id: group }, { projection: { claims: UNEXPIRED } }))?.claims);
    },
    async close(group: string, id: string): Promise<void> {
      const alone = await groups.deleteOne({ _id: group, claims: { $size: 1 }, "claims.id": id }, UNJOURNALED);
      if (alone.deletedCount > 0) return;
      await groups.updateOne({ _id: group }, { $pull: { claims: { id } } }, UNJOURNALED);
      await groups.deleteOne({ _id: group, claims: { $size: 0 } }, UNJOURNALED);
    },
  };
}
