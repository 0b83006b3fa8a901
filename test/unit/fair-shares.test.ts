import fc from "fast-check";
import { expect, test } from "vitest";
import { createFairGate } from "../../src/base/fair-gate.js";
import { RoundRobin } from "../../src/base/round-robin.js";
import { Tally } from "../../src/base/tally.js";
import { nextTurn } from "../../src/base/turns.js";
import { fuzzRuns } from "../support/fuzzing.js";

test("a round robin serves each tenant in order, and none twice while another waits", () => {
  const property = fc.property(fc.array(fc.constantFrom("a", "b", "c"), { maxLength: 60, size: "max" }), (tenants) => {
    const queue = new RoundRobin();
    const items = tenants.map((tenant, at) => ({
      tenant,
      nth: tenants.slice(0, at).filter((t) => t === tenant).length,
    }));
    for (const item of items) queue.push(item.tenant, item);
    const served = items.map(() => queue.shift());
    expect(new Set(served)).toEqual(new Set(items));
    expect(served.map(({ nth }) => nth)).toEqual(items.map(({ nth }) => nth).sort((a, b) => a - b));
    expect(queue.isEmpty).toBe(true);
  });
  fc.assert(property, fuzzRuns(200));
});

test("owners that take all they may get a half, a quarter and an eighth", () => {
  const tally = new Tally();
  for (const owner of "abc") while (tally.roomFor(owner, 64) > 0) tally.add(owner, 1);
  expect([..."abc"].map((owner) => tally.of(owner))).toEqual([32, 16, 8]);
});

test("a gate lets a quiet tenant pass one that has many tasks waiting, and frees the slot of a failure", async () => {
  const gate = createFairGate({ total: 2, perTenant: 1 });
  const started = [];
  const run = (tenant, name) => gate(tenant, async () => Promise.reject(started.push(name))).catch(() => {});
  await Promise.all([run("a", "a1"), run("a", "a2"), run("a", "a3"), run("b", "b1")]);
  expect(started).toEqual(["a1", "b1", "a2", "a3"]);
});

test("turns on the event loop alternate between tenants", async () => {
  const order = [];
  await Promise.all([..."aaab"].map((tenant) => nextTurn(tenant).then(() => order.push(tenant))));
  expect(order).toEqual([..."abaa"]);
});
