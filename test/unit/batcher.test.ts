import { setImmediate as turn } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { createBatcher } from "../../src/base/batcher.js";

/** A batcher whose batches end when the test says so. */
function heldBatcher(options) {
  const batches = [];
  const run = (items) => new Promise((resolve, reject) => batches.push({ items, resolve, reject }));
  return { batches, call: createBatcher({ maxWeight: 10, run, ...options }) };
}

function useFakeTimers() {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
}

const itemsOf = (batches) => batches.map(({ items }) => items);
const byFirstLetter = (item) => item[0];

test("every call gets its own result, from batches that run in order, one at a time and within the weight", async () => {
  const calls = fc.array(fc.record({ weight: fc.nat(12), startsLater: fc.boolean() }), { maxLength: 30 });
  await fc.assert(
    fc.asyncProperty(calls, async (planned) => {
      const batches = [];
      let running = 0;
      const call = createBatcher({
        maxWeight: 10,
        weigh: (index) => planned[index].weight,
        async run(indexes) {
          expect(++running).toBe(1);
          batches.push(indexes);
          await turn();
          running--;
          return indexes.map(String);
        },
      });
      const results = [];
      for (const [index, { startsLater }] of planned.entries()) {
        if (startsLater) await turn();
        results.push(call(index));
      }
      expect(await Promise.all(results)).toEqual([...planned.keys()].map(String));
      expect(batches.flat()).toEqual([...planned.keys()]);
      for (const batch of batches.filter(({ length }) => length !== 1)) {
        expect(batch.reduce((sum, index) => sum + planned[index].weight, 0)).toBeLessThanOrEqual(10);
      }
    }),
    { seed: 1 },
  );
});

test("calls that arrive during a batch share the next, which a failure of the first does not touch", async () => {
  const { batches, call } = heldBatcher();
  const first = Promise.allSettled([call("a"), call("b")]);
  await turn();
  const second = Promise.all([call("c"), call("d")]);
  await turn();
  expect(itemsOf(batches)).toEqual([["a", "b"]]);
  batches[0].reject("broken");
  expect((await first).map(({ reason }) => reason)).toEqual(["broken", "broken"]);
  await turn();
  batches[1].resolve(["C", "D"]);
  expect(await second).toEqual(["C", "D"]);
});

test("a slow batch is overtaken, but only by as many as allowed", async () => {
  useFakeTimers();
  const { batches, call } = heldBatcher({ maxWeight: 1, overtake: { afterMs: 100, maxBatches: 2 } });
  for (const item of "abc") call(item);
  await vi.advanceTimersByTimeAsync(99);
  expect(batches).toHaveLength(1);
  await vi.advanceTimersByTimeAsync(1000);
  expect(batches).toHaveLength(2);
  batches[1].resolve();
  await vi.advanceTimersByTimeAsync(1);
  expect(itemsOf(batches)).toEqual([["a"], ["b"], ["c"]]);
});

test("tenants fill a batch in turn, so one with few items is in the next", async () => {
  const { batches, call } = heldBatcher({ maxWeight: 4, tenantOf: byFirstLetter });
  for (let index = 0; index < 100; index++) call(`a${index}`);
  await turn();
  for (const item of ["b0", "b1", "c0"]) call(item);
  batches[0].resolve();
  await expect.poll(() => batches).toHaveLength(2);
  expect(batches[1].items).toEqual(["a4", "b0", "c0", "a5"]);
});

test("a tenant whose batches hang has a part in only two, and others overtake them", async () => {
  useFakeTimers();
  const overtake = { afterMs: 100, maxBatches: 8 };
  const { batches, call } = heldBatcher({ maxWeight: 1, tenantOf: byFirstLetter, overtake });
  for (const item of ["a0", "a1", "a2"]) call(item);
  await vi.advanceTimersByTimeAsync(1000);
  call("b0");
  await vi.advanceTimersByTimeAsync(1000);
  expect(itemsOf(batches)).toEqual([["a0"], ["a1"], ["b0"]]);
  batches[0].resolve();
  await vi.advanceTimersByTimeAsync(1);
  expect(batches[3].items).toEqual(["a2"]);
});

test("heavy items go alone, are overtaken at once, and leave half of the batches to light ones", async () => {
  useFakeTimers();
  const overtake = { afterMs: 100, maxBatches: 4 };
  const weigh = (item) => (item.endsWith("heavy") ? 11 : 1);
  const { batches, call } = heldBatcher({ tenantOf: byFirstLetter, weigh, overtake });
  for (const item of ["a heavy", "b heavy", "c heavy", "d light"]) call(item);
  await vi.advanceTimersByTimeAsync(10);
  expect(itemsOf(batches)).toEqual([["a heavy"], ["b heavy"], ["d light"]]);
  for (const batch of batches) batch.resolve();
  await vi.advanceTimersByTimeAsync(10);
  expect(batches[3].items).toEqual(["c heavy"]);
});

test("with any options every call is served once, and a tenant's calls start in their order", async () => {
  useFakeTimers();
  const planned = fc.record({
    tenant: fc.constantFrom(..."abc"),
    weight: fc.nat(12),
    afterMs: fc.nat(20),
    takesMs: fc.nat(80),
  });
  const calls = fc.array(planned, { maxLength: 30, size: "max" });
  const property = fc.asyncProperty(
    calls,
    fc.integer({ min: 1, max: 4 }),
    fc.nat(30),
    async (items, maxBatches, gatherMs) => {
      const [started, served] = [[], []];
      let [running, mostRunning] = [0, 0];
      const call = createBatcher({
        ...{ maxWeight: 10, gatherMs, overtake: { afterMs: 10, maxBatches } },
        weigh: ({ weight }) => weight,
        tenantOf: ({ tenant }) => tenant,
        async run(batch) {
          started.push(...batch);
          mostRunning = Math.max(mostRunning, ++running);
          await new Promise((resume) => setTimeout(resume, batch[0].takesMs));
          running--;
          return batch;
        },
      });
      for (const item of items) {
        await vi.advanceTimersByTimeAsync(item.afterMs);
        call(item).then((result) => served.push(result === item));
      }
      await vi.runAllTimersAsync();
      expect(served).toEqual(items.map(() => true));
      expect(mostRunning).toBeLessThanOrEqual(maxBatches);
      const byTenant = (list) => list.toSorted((a, b) => a.tenant.localeCompare(b.tenant));
      expect(byTenant(started)).toEqual(byTenant(items));
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

/** A batcher that gathers for 100 ms, just after its first batch. */
async function gatheringBatcher() {
  useFakeTimers();
  const { batches, call } = heldBatcher({ maxWeight: 3, gatherMs: 100, isUrgent: (item) => item === "urgent" });
  call("first");
  await vi.advanceTimersByTimeAsync(1);
  batches.pop().resolve();
  call("a");
  await vi.advanceTimersByTimeAsync(50);
  expect(batches).toEqual([]);
  return { batches, call };
}

test("an idle batcher starts at once, and a busy one gathers calls", async () => {
  const { batches, call } = await gatheringBatcher();
  call("b");
  await vi.advanceTimersByTimeAsync(45);
  expect(batches).toEqual([]);
  await vi.advanceTimersByTimeAsync(10);
  expect(itemsOf(batches)).toEqual([["a", "b"]]);
});

test.for([
  ["a full batch", (call) => ["b", "c"].map(call), ["a", "b", "c"]],
  ["an urgent item", (call) => call("urgent"), ["a", "urgent"]],
  ["`hurry`", (call) => call.hurry(), ["a"]],
])("%s ends the gathering", async ([, act, items]) => {
  const { batches, call } = await gatheringBatcher();
  act(call);
  await vi.advanceTimersByTimeAsync(1);
  expect(itemsOf(batches)).toEqual([items]);
});
