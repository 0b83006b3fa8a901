import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";

fc.configureGlobal({ seed: 1, numRuns: 200 });
afterEach(() => vi.useRealTimers());

const START = Date.UTC(2030, 0, 1);

/** The module as a new process has it, with the clock stopped at `time`. */
function freshIds(time = START) {
  vi.resetModules();
  vi.setSystemTime(time);
  return import("../../src/base/ids.js");
}

test("an id holds its time and slot, and no dot", async () => {
  const { newId, timeOfId, slotOfId, isId, SLOT_COUNT } = await freshIds();
  fc.assert(
    fc.property(fc.nat(1e9), fc.nat(SLOT_COUNT - 1), (step, slot) => {
      vi.setSystemTime(Date.now() + step);
      const id = newId("evt", slot);
      expect(id).toMatch(/^evt_[0-9a-v]{24}$/);
      expect([timeOfId(id), slotOfId(id), isId("evt", id), isId("ep", id)]).toEqual([Date.now(), slot, true, false]);
    }),
  );
});

test("ids ascend however the clock moves", async () => {
  const { newId } = await freshIds();
  let last = newId("evt");
  fc.assert(
    fc.property(fc.integer({ min: -3, max: 3 }), (step) => {
      vi.setSystemTime(Date.now() + step);
      const previous = last;
      last = newId("evt");
      expect(last > previous).toBe(true);
    }),
  );
});

test("ids ascend when one millisecond's counter runs out", async () => {
  const { newId, timeOfId } = await freshIds();
  let last = "";
  let descents = 0;
  for (let count = 0; count <= 32 ** 4; count++) {
    const id = newId("ep", 0);
    if (id <= last || id.length !== 27) descents++;
    last = id;
  }
  expect([descents, timeOfId(last)]).toEqual([0, START + 1]);
});

test("two processes make different ids in the same millisecond", async () => {
  expect((await freshIds()).newId("evt", 0)).not.toBe((await freshIds()).newId("evt", 0));
});

test("a boundary lies above exactly the ids made before its time", async () => {
  const { newId, idBoundary } = await freshIds();
  const id = newId("evt");
  const times = fc.oneof(fc.integer({ min: START - 2, max: START + 2 }), fc.maxSafeInteger(), fc.constant(Infinity));
  fc.assert(fc.property(times, (time) => id < idBoundary("evt", time) === START < time));
});

test("a delivery's id follows from its event and target, and sorts by them", async () => {
  const { newId, deliveryIdOf, timeOfId, isId } = await freshIds();
  const [first, second] = [newId("evt"), newId("evt")];
  fc.assert(
    fc.property(fc.nat(50_000), fc.nat(50_000), (a, b) => {
      const id = deliveryIdOf(first, a);
      expect([isId("dlv", id), timeOfId(id)]).toEqual([true, START]);
      expect([id < deliveryIdOf(first, b), id < deliveryIdOf(second, b)]).toEqual([a < b, true]);
    }),
  );
});
