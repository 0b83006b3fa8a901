import type { Db } from "mongodb";
import { expect } from "vitest";

/** Runs `act`, waits for a sweep, and returns the operations meanwhile that read more than `most` keys or documents. */
export async function costlyOperations(db: Db, most: number, act: () => Promise<void>) {
  const profile = db.collection("system.profile");
  await db.setProfilingLevel("all");
  await act();
  const sweeps = { "command.pipeline.0.$match.due": { $exists: true } };
  await expect.poll(() => profile.countDocuments(sweeps)).toBeGreaterThan(0);
  await db.setProfilingLevel("off");

  const costly = {
    // The roll-ups may still be catching up with a load, and they count all the rows of a minute that has changed.
    ns: { $not: /system\.profile|rollups$|rollup_corrections/ },
    "command.pipeline.3.$unwind": { $exists: false },
    $or: [{ keysExamined: { $gt: most } }, { docsExamined: { $gt: most } }],
  };
  return profile.find(costly).project({ ns: 1, command: 1, planSummary: 1, keysExamined: 1 }).toArray();
}
