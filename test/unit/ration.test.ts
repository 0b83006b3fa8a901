import { setImmediate as turn } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { createRation } from "../../src/base/ration.js";
import { fuzzRuns } from "../support/fuzzing.js";

test("tasks run at once until the round has had its share, and then tenants take turns", async () => {
  const ration = createRation(3);
  const done = [];
  for (let index = 0; index < 100; index++) ration("flood", () => done.push(index));
  ration("quiet", () => done.push("quiet"));
  expect(done).toEqual([0, 1, 2]);
  await turn();
  expect(done).toEqual([0, 1, 2, 3, "quiet", 4]);
});

test("every task runs once, in its tenant's order, and no round has more than its share", async () => {
  const bursts = fc.array(fc.array(fc.constantFrom(..."abc"), { maxLength: 12 }), { maxLength: 10 });
  const property = fc.asyncProperty(fc.integer({ min: 1, max: 5 }), bursts, async (perRound, rounds) => {
    const ration = createRation(perRound);
    const [asked, done] = [[], []];
    for (let round = 0; round < rounds.length || done.length < asked.length; round++) {
      for (const tenant of rounds[round] ?? []) {
        const task = { tenant, serial: asked.length };
        asked.push(task);
        ration(tenant, () => done.push(task));
      }
      expect(done.length).toBeLessThanOrEqual((round + 1) * perRound);
      expect(round).toBeLessThanOrEqual(rounds.length + asked.length / perRound);
      await turn();
    }
    const byTenant = (tasks) => tasks.toSorted((a, b) => a.tenant.localeCompare(b.tenant));
    expect(byTenant(done)).toEqual(byTenant(asked));
  });
  await fc.assert(property, fuzzRuns(100));
});

test("a task that asks for another does not keep the round going", async () => {
  const ration = createRation(2);
  let runs = 0;
  const again = () => ++runs < 10 && ration("a", again);
  ration("a", again);
  expect(runs).toBe(2);
  await turn();
  expect(runs).toBe(4);
});
