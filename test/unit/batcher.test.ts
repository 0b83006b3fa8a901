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
  expect(batches.map(({ items }) => items)).toEqual([["a", "b"]]);
  batches[0].reject("broken");
  expect((await first).map(({ reason }) => reason)).toEqual(["broken", "broken"]);
  await turn();
  batches[1].resolve(["C", "D"]);
  expect(await second).toEqual(["C", "D"]);
});

test("a slow batch is overtaken, but only by as many as allowed", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const { batches, call } = heldBatcher({ maxWeight: 1, overtake: { afterMs: 100, maxBatches: 2 } });
  for (const item of "abc") call(item);
  await vi.advanceTimersByTimeAsync(99);
  expect(batches).toHaveLength(1);
  await vi.advanceTimersByTimeAsync(1000);
  expect(batches).toHaveLength(2);
  batches[1].resolve();
  await vi.advanceTimersByTimeAsync(1);
  expect(batches.map(({ items }) => items)).toEqual([["a"], ["b"], ["c"]]);
});
