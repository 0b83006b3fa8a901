import { expect, test } from "vitest";
import { createContentCache } from "../../../src/delivery/attempts/content-cache.js";

const known = { lastWithdrawal: 0 };
const event = { _id: "evt_1", payload: Buffer.from("{}"), targets: [{}, {}] };
const rowOf = (fanOut?) => ({ event: event._id, project: "p", size: 2, fanOut });

function countingCache() {
  const reads = [];
  return { reads, cache: createContentCache({ contents: async (ids) => reads.push(ids) && [event] }) };
}

test("a published payload serves each of its rows from memory, and is then let go", async () => {
  const { cache, reads } = countingCache();
  cache.remember(event, known);
  expect([cache.load(rowOf(2), known), cache.load(rowOf(2), known)]).toEqual([event, event]);
  expect(await cache.load(rowOf(2), known)).toEqual(event);
  expect(reads).toEqual([[event._id]]);
});

test.for([undefined, 1, 2])("rows that wait for one read all get the payload, with a fan-out of %s", async (fanOut) => {
  const { cache } = countingCache();
  const rows = Array.from({ length: 5 }, () => rowOf(fanOut));
  cache.prefetch(rows, known);
  expect(await Promise.all(rows.map((row) => cache.load(row, known)))).toEqual(rows.map(() => event));
});
