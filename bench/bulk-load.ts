import { MongoClient } from "mongodb";
import { DAY_MS } from "../src/base/limits.js";
import { insertStaged, type StagedDelivery, staged } from "../test/support/staged-log.js";
import { EVENT_TYPE, payloadOf } from "./payload.js";

const AT_ONCE = 5000;

/** Writes yesterday's events, each with one delivery, straight into the database. */
export async function bulkLoad(url: string, count: number, delivery: StagedDelivery, signal?: AbortSignal) {
  const client = new MongoClient(url);
  const from = Date.now() - DAY_MS;
  const eventOf = (serial: number) =>
    staged("default", from + serial * 50, [delivery], { type: EVENT_TYPE, payload: Buffer.from(payloadOf(serial)) });
  try {
    for (let made = 0; made < count; made += AT_ONCE) {
      signal?.throwIfAborted();
      const some = Array.from({ length: Math.min(AT_ONCE, count - made) }, (_, index) => eventOf(made + index));
      await insertStaged(client.db(), some);
    }
    // A checkpoint of all this would otherwise fall into a round.
    await client.db("admin").command({ fsync: 1 });
  } finally {
    await client.close();
  }
}
