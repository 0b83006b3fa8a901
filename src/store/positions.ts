// Ids come from many nodes and their clocks, so they cannot decide the order of events. Positions do.
import { crc32 } from "node:zlib";
import type { Db } from "mongodb";
import { projectOfSpace } from "../model/scope.js";

/** Projects are spread over a few counters: no one document takes every write, and a commit never needs many. */
export const POSITION_COUNTERS = Array.from({ length: 16 }, (_, index) => `position ${index}`);

export const positionCounterOf = (space: string): string =>
  POSITION_COUNTERS[crc32(projectOfSpace(space)) % POSITION_COUNTERS.length] as string;

export function createPositionStore(db: Db) {
  const counters = db.collection<{ _id: string; value: number }>("counters");
  return {
    /** Reserves `count` positions above all reserved before, and returns the first. */
    async reserve(counter: string, count: number): Promise<number> {
      const options = { upsert: true, returnDocument: "after" } as const;
      const after = await counters.findOneAndUpdate({ _id: counter }, { $inc: { value: count } }, options);
      return (after?.value ?? count) - count + 1;
    },
    latest: async (counter: string): Promise<number> => (await counters.findOne({ _id: counter }))?.value ?? 0,
  };
}
