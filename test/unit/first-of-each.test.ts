import fc from "fast-check";
import { expect, test } from "vitest";
import { firstOfEach } from "../../src/store/first-of-each.js";
import { fuzzRuns } from "../support/fuzzing.js";

/** Asks a store that sorts as MongoDB does, in which each group has `size` rows. */
async function firstOf(groups: { name: string; limit: number; size: number }[]) {
  const cost = { queries: 0, rows: 0, largest: 0 };
  async function find(wants, limit: number) {
    // To MongoDB a limit of 0 is none.
    expect(limit).toBeGreaterThan(0);
    const sorted = wants.toSorted((a, b) => Buffer.compare(Buffer.from(a.name), Buffer.from(b.name)));
    const rows = [];
    for (const { name, size } of sorted)
      for (let at = 0; at < size && rows.length < limit; at++) rows.push({ name, at });
    cost.queries++;
    cost.rows += rows.length;
    cost.largest = Math.max(cost.largest, rows.length);
    return rows;
  }
  const found = await firstOfEach(groups, ({ name }) => name, find);
  const firstRows = ({ name, limit, size }) => Array.from({ length: Math.min(limit, size) }, (_, at) => ({ name, at }));
  expect(found).toEqual(new Map(groups.map((group) => [group.name, firstRows(group)])));
  return cost;
}

const alike = (count: number, limit: number, size: number) =>
  Array.from({ length: count }, (_, index) => ({ name: `${index}`, limit, size }));

test("every group gets its first rows, whatever the names, limits and sizes", async () => {
  // The last two sort one way in UTF-16 and the other in UTF-8.
  const name = fc.string({ unit: fc.constantFrom("a", "b", " ", "é", "\uff5e", "😀"), maxLength: 3 });
  const size = fc.oneof(fc.nat(3), fc.nat(40), fc.constant(5000));
  const group = fc.record({ name, limit: fc.integer({ min: 1, max: 40 }), size });
  const groups = fc.uniqueArray(group, { selector: ({ name }) => name, maxLength: 40, size: "max" });
  const property = fc.asyncProperty(groups, async (some) => {
    const { queries, largest } = await firstOf(some);
    expect(queries).toBeLessThanOrEqual(some.length);
    expect(largest).toBeLessThanOrEqual(1000);
  });
  await fc.assert(property, fuzzRuns(200));
});

test("short groups share a query", async () => {
  expect((await firstOf(alike(900, 16, 1))).queries).toBe(1);
  expect((await firstOf(alike(3000, 16, 1))).queries).toBeLessThanOrEqual(4);
});

test("long groups are not read far beyond what is wanted", async () => {
  expect((await firstOf(alike(200, 16, 5000))).rows).toBeLessThanOrEqual(1000 + 2 * 200 * 16);
});

test("a group may want more than a query usually holds", async () => {
  await firstOf(alike(3, 1500, 2000));
});
