import fc from "fast-check";
import { afterAll, expect, test, vi } from "vitest";
import { createProgress } from "../../src/telemetry/progress.js";
import { fuzzRuns } from "../support/fuzzing.js";

vi.useFakeTimers({ toFake: ["performance"] });
afterAll(() => vi.useRealTimers());

const pass = (ms: number) => vi.advanceTimersByTime(ms);
const hanging = () => new Promise(() => {});

test("work keeps its own result or error", async () => {
  const { watch } = createProgress();
  expect(await watch("reading", Promise.resolve(7))).toBe(7);
  await expect(watch("reading", Promise.reject("broken"))).rejects.toBe("broken");
});

test("a part is stuck 15 s into work that hangs, however long it was idle, until something of it succeeds", async () => {
  const { watch, stuckParts } = createProgress();
  pass(60_000);
  watch("recording", hanging());
  pass(14_999);
  watch("recording", hanging());
  expect(stuckParts()).toEqual([]);
  pass(2);
  await watch("reading", Promise.resolve());
  expect(stuckParts()).toEqual(["recording"]);
  await watch("recording", Promise.resolve());
  expect(stuckParts()).toEqual([]);
});

test("a part that keeps failing is stuck, until nothing more is asked of it", async () => {
  const { watch, stuckParts } = createProgress();
  for (let tries = 0; tries < 4; tries++) {
    await watch("publishing", Promise.reject("broken")).catch(() => {});
    pass(5000);
  }
  expect(stuckParts()).toEqual(["publishing"]);
  pass(1001);
  expect(stuckParts()).toEqual([]);
});

test("in any history, a part is stuck exactly when it has had work and no success for over 15 s", async () => {
  const step = fc.constantFrom("begin", "succeed", "fail", 1, 1, 5, 5, 7);
  const property = fc.asyncProperty(fc.array(step, { maxLength: 60, size: "max" }), async (steps) => {
    const { watch, stuckParts } = createProgress();
    const underWay = [];
    let [fruitlessSeconds, failureSeconds] = [0, 0];
    for (const next of steps) {
      if (next === "begin") {
        const work = {};
        const promise = new Promise((succeed, fail) => Object.assign(work, { succeed, fail }));
        underWay.push({ ...work, ended: watch("reading", promise).catch(() => {}) });
      } else if (typeof next === "number") {
        pass(next * 1000);
        [fruitlessSeconds, failureSeconds] = [fruitlessSeconds + next, failureSeconds - next];
      } else if (underWay.length > 0) {
        underWay[0][next]();
        await underWay.shift().ended;
        [fruitlessSeconds, failureSeconds] = next === "fail" ? [fruitlessSeconds, 6] : [0, 0];
      }
      if (underWay.length === 0 && failureSeconds <= 0) fruitlessSeconds = 0;
      expect(stuckParts()).toEqual(fruitlessSeconds > 15 ? ["reading"] : []);
    }
  });
  await fc.assert(property, fuzzRuns(200));
});
