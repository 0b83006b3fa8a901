import { setTimeout as delay } from "node:timers/promises";
import { MongoClient } from "mongodb";
import { payloadOf } from "./payload.js";

/** Times inserts of 1 KiB that wait for the journal, as a publish must. They go to a database of their own. */
export async function timeJournaledWrites(url: string, perSecond: number, seconds: number): Promise<number[]> {
  const client = new MongoClient(url, { writeConcern: { w: "majority", journal: true } });
  const collection = client.db("journal_probe").collection("writes");
  const write = (serial: number) => collection.insertOne({ payload: payloadOf(serial) });
  const timesMs: number[] = [];
  try {
    // Connecting, and creating the collection, are no part of a write.
    await write(0);
    while (timesMs.length < perSecond * seconds) {
      const start = performance.now();
      await write(timesMs.length);
      timesMs.push(performance.now() - start);
      await delay(Math.max(0, start + 1000 / perSecond - performance.now()));
    }
    return timesMs;
  } finally {
    await client.close();
  }
}
