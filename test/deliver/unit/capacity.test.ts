import fc from "fast-check";
import { expect, test } from "vitest";
import { createCapacity } from "../../../src/delivery/lanes/capacity.js";
import { forAll } from "./property.js";

const UNITS = 256;
const UNIT_BYTES = 32 * 1024;
const ORIGIN_UNITS = UNITS * 0.75 * 0.9;

const claimOf = (lane, project = 0, origin = 0, bytes = 100) => ({
  lane: `lane ${lane}`,
  project: `project ${project}`,
  origin: `project ${project} origin ${origin}`,
  bytes,
});
const claims = fc
  .array(fc.tuple(fc.nat(20), fc.nat(4 * UNIT_BYTES)), { maxLength: 60, size: "max" })
  .map((pairs) => pairs.map(([lane, bytes]) => claimOf(lane, lane % 2, lane % 3, bytes)));

/** Takes as many attempts as are allowed, as a lane that hangs does. Returns their holdings. */
function fill(capacity, claim) {
  const taken = [];
  for (let held = capacity.take(claim); held && taken.length <= UNITS; held = capacity.take(claim)) taken.push(held);
  return taken;
}

test("a lane that is alone gets half of its origin's share", () => {
  expect(fill(createCapacity(UNITS), claimOf(0))).toHaveLength(Math.floor(ORIGIN_UNITS / 2));
});

test("a large payload counts for its size, and one larger than the worker can still be sent", () => {
  expect(fill(createCapacity(UNITS), claimOf(0, 0, 0, 3 * UNIT_BYTES))).toHaveLength(Math.round(ORIGIN_UNITS / 2 / 4));
  expect(fill(createCapacity(16), claimOf(0, 0, 0, 80 * UNIT_BYTES))).toHaveLength(1);
});

test("whatever hangs, an idle lane may make one small attempt, and the total stays bounded", () => {
  forAll(claims, (hanging) => {
    const capacity = createCapacity(UNITS);
    let units = 0;
    for (const claim of hanging) units += fill(capacity, claim).length * (1 + Math.floor(claim.bytes / UNIT_BYTES));
    expect(capacity.take(claimOf("idle"))).toBeDefined();
    // Over the limit go one large payload per project, and one small attempt per lane.
    expect(units).toBeLessThanOrEqual(UNITS + 2 * 5 + new Set(hanging.map(({ lane }) => lane)).size);
  });
});

test.for([
  ["project leave room for another project", (lane) => claimOf(lane, 0, lane), claimOf("other", 99), UNITS / 16],
  ["origin leave room for another origin", (lane) => claimOf(lane), claimOf("other", 0, 99), UNITS / 64],
])("the hanging lanes of one %s", ([, claimFor, other, least]) => {
  const capacity = createCapacity(UNITS);
  for (let lane = 0; lane < 10; lane++) fill(capacity, claimFor(lane));
  expect(fill(capacity, other).length).toBeGreaterThan(least);
});

test("a project that holds nothing may send a large payload, however many lanes of another hang", () => {
  const capacity = createCapacity(UNITS);
  for (let lane = 0; lane < 2 * UNITS; lane++) fill(capacity, claimOf(lane, 0, lane));
  expect(capacity.take(claimOf("large", 0, 0, 8 * UNIT_BYTES))).toBeUndefined();
  expect(capacity.take(claimOf("other", 1, 0, 8 * UNIT_BYTES))).toBeDefined();
});

test("an attempt grows only into free room, and may always shrink", () => {
  const capacity = createCapacity(UNITS);
  const [first, ...others] = fill(capacity, claimOf(0));
  expect(first.growTo(10 * UNIT_BYTES)).toBe(false);
  expect(first.growTo(1)).toBe(true);
  for (const held of others) held.release();
  expect(first.growTo(10 * UNIT_BYTES)).toBe(true);
  expect(fill(capacity, claimOf(0))).toHaveLength(others.length - 10);
});

test("what is given back is free again", () => {
  forAll(claims, (hanging) => {
    const capacity = createCapacity(UNITS);
    for (const [index, held] of hanging.flatMap((claim) => fill(capacity, claim)).entries()) {
      held.growTo((index % 7) * UNIT_BYTES);
      held.release();
    }
    expect(fill(capacity, claimOf(0))).toHaveLength(fill(createCapacity(UNITS), claimOf(0)).length);
  });
});
