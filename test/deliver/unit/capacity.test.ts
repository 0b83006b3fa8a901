import fc from "fast-check";
import { expect, test } from "vitest";
import { createCapacity } from "../../../src/delivery/lanes/capacity.js";
import { forAll } from "./property.js";

const UNITS = 256;
const UNIT_BYTES = 64 * 1024;

const claimOf = (lane, project = 0, origin = 0, bytes = 100) => ({
  lane: `lane ${lane}`,
  project: `project ${project}`,
  origin: `origin ${origin}`,
  bytes,
});
const claims = fc
  .array(fc.tuple(fc.nat(20), fc.nat(4 * UNIT_BYTES)), { maxLength: 60, size: "max" })
  .map((pairs) => pairs.map(([lane, bytes]) => claimOf(lane, lane % 2, lane % 3, bytes)));

/** Takes as many attempts as are allowed, as a lane that hangs does. Returns what gives each back. */
function fill(capacity, claim) {
  const taken = [];
  while (taken.length <= UNITS && capacity.allows(claim)) taken.push(capacity.take(claim));
  return taken;
}

test("a lane that is alone gets half of its project's share", () => {
  expect(fill(createCapacity(UNITS), claimOf(0))).toHaveLength((UNITS * 0.75) / 2);
});

test("a large payload counts for its size, and one larger than the worker can still be sent", () => {
  expect(fill(createCapacity(UNITS), claimOf(0, 0, 0, 3 * UNIT_BYTES))).toHaveLength((UNITS * 0.75) / 2 / 4);
  expect(fill(createCapacity(16), claimOf(0, 0, 0, 80 * UNIT_BYTES))).toHaveLength(1);
});

test("whatever hangs, an idle lane may make one small attempt, and the total stays bounded", () => {
  forAll(claims, (hanging) => {
    const capacity = createCapacity(UNITS);
    let units = 0;
    for (const claim of hanging) units += fill(capacity, claim).length * (1 + Math.floor(claim.bytes / UNIT_BYTES));
    expect(capacity.allows(claimOf("idle"))).toBe(true);
    // Over the limit go one large payload, and one small attempt per lane.
    expect(units).toBeLessThanOrEqual(UNITS + 4 + new Set(hanging.map(({ lane }) => lane)).size);
  });
});

test.for([
  ["project", (lane) => claimOf(lane, 0, lane)],
  ["origin", (lane) => claimOf(lane, lane, 0)],
])("the hanging lanes of one %s leave room for others", ([, claimFor]) => {
  const capacity = createCapacity(UNITS);
  for (let lane = 0; lane < 20; lane++) fill(capacity, claimFor(lane));
  expect(fill(capacity, claimOf("other", 99, 99)).length).toBeGreaterThan(UNITS / 16);
});

test("what is given back is free again", () => {
  forAll(claims, (hanging) => {
    const capacity = createCapacity(UNITS);
    for (const giveBack of hanging.flatMap((claim) => fill(capacity, claim))) giveBack();
    expect(fill(capacity, claimOf(0))).toHaveLength(fill(createCapacity(UNITS), claimOf(0)).length);
  });
});
