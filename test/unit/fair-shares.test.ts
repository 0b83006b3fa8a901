import fc from "fast-check";
import { expect, test } from "vitest";
import { guestOf, RequestRoom } from "../../src/api/transport/request-room.js";
import { createFairGate } from "../../src/base/fair-gate.js";
import { paced } from "../../src/base/pacing.js";
import { RoundRobin } from "../../src/base/round-robin.js";
import { mapping, oneStep } from "../../src/base/steps.js";
import { Tally } from "../../src/base/tally.js";
import { nextTurn } from "../../src/base/turns.js";
import { fuzzRuns, unlessRefused } from "../support/fuzzing.js";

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

test("a gate keeps its reserved slots for tenants that have none", () => {
  const gate = createFairGate({ total: 4, perTenant: 4, reserved: 2 });
  const started = [];
  for (const tenant of "aaabbcd") gate(tenant, () => new Promise(() => started.push(tenant)));
  expect(started).toEqual([..."aabc"]);
});

test("a tenant that has used its slice of a round waits, in order, while another's job runs at once", async () => {
  const order = [];
  const run = (tenant, name, afterwardsMs) =>
    paced(
      tenant,
      mapping([name], () => order.push(name)),
      afterwardsMs,
    );
  await Promise.all([run("flood", "f1", 100), run("flood", "f2", 100), run("flood", "f3", 100), run("quiet", "q")]);
  expect(order).toEqual(["f1", "q", "f2", "f3"]);
});

test("a long job lets its tenant's short ones pass, and a job that throws fails alone", async () => {
  let hasPassed = false;
  function* untilPassed() {
    while (!hasPassed) yield;
    return "long";
  }
  const jobs = [
    untilPassed(),
    oneStep(() => JSON.parse("{")),
    oneStep(() => {
      hasPassed = true;
    }),
  ];
  const outcomes = await Promise.allSettled(jobs.map((steps) => paced("one", steps)));
  expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
});

test("a project's hooks and portals, however many, leave room for its own calls and for other projects", () => {
  const room = new RequestRoom(600);
  function takeAll(owners) {
    let taken = 0;
    while (unlessRefused(() => [room.lend(owners, 1)])) taken++;
    return taken;
  }
  const byGuests = Array.from({ length: 1000 }, (_, guest) => takeAll(guestOf("a", `hook ${guest}`)));
  expect([byGuests[0], byGuests.reduce((sum, taken) => sum + taken)]).toEqual([150, 200]);
  expect([takeAll(["a"]), takeAll(["b"])]).toEqual([100, 150]);
});
