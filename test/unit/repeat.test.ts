import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { repeat } from "../../src/base/timing.js";

/** A repeater that would pause for an hour, and whose runs end when the test says. */
function slowRepeater() {
  const runs: (() => void)[] = [];
  const options = { purpose: "test", everyMs: 3_600_000, log: pino({ level: "silent" }) };
  const repeater = repeat(options, () => new Promise<void>((end) => runs.push(end)));
  onTestFinished(repeater.stop);
  const endRun = () => {
    runs.at(-1)?.();
    return new Promise(setImmediate);
  };
  return { repeater, runs, endRun };
}

test("a hurried repeater cuts its pause short, unless it has stopped", async () => {
  const { repeater, runs, endRun } = slowRepeater();
  await endRun();
  repeater.hurry();
  expect(runs).toHaveLength(2);
  await endRun();
  repeater.stop();
  repeater.hurry();
  expect(runs).toHaveLength(2);
});

test("a repeater that is hurried during a run starts the next one after it, not beside it", async () => {
  const { repeater, runs, endRun } = slowRepeater();
  repeater.hurry();
  expect(runs).toHaveLength(1);
  await endRun();
  await expect.poll(() => runs).toHaveLength(2);
});
