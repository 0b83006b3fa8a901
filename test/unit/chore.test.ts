import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { startChore } from "../../src/base/chore.js";
import { createLogger } from "../../src/base/log.js";

const log = await createLogger("silent");

function start(work: Map<string, unknown>, holdLock = async () => true) {
  const findWork = async () => [...work];
  onTestFinished(startChore({ purpose: "test", log, everyMs: 5, findWork, holdLock, restFactor: () => 0 }).stop);
}

test("work that never ends, and work that always fails, hold up no other tenant's", async () => {
  const seen = { begun: 0, failures: [], done: 0 };
  const work = new Map();
  work.set("endless", async function* () {
    seen.begun++;
    for (;;) yield await sleep(1);
  });
  work.set("broken", async function* (failures) {
    yield seen.failures.push(failures);
    throw new Error("broken");
  });
  start(work);
  await expect.poll(() => seen.failures.slice(0, 3)).toEqual([0, 1, 2]);

  work.set("quiet", async function* () {
    yield seen.done++;
  });
  await expect.poll(() => seen.done).toBeGreaterThan(2);
  expect(seen.begun).toBe(1);
});

test("nothing runs without the lock", async () => {
  let [asked, ran] = [0, 0];
  async function* work() {
    yield ran++;
  }
  start(new Map([["a", work]]), async () => ++asked < 0);
  await expect.poll(() => asked).toBeGreaterThan(2);
  expect(ran).toBe(0);
});
