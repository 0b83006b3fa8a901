import { expect, onTestFinished, test, vi } from "vitest";
import { idBoundary } from "../../src/base/ids.js";
import { createPublishWindow } from "../../src/ingest/publish/publish-window.js";

/** Its intents are stored when the test says so. `publishAt` resolves once the write has run. */
function heldWindow() {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const [opened, closed] = [[], []];
  const underIntent = createPublishWindow({
    open: (range) => new Promise((resolve, reject) => opened.push({ range, resolve, reject })),
    close: async (id) => void closed.push(id),
  });
  const publishAt = (time) =>
    underIntent([idBoundary("evt", time)], async () => ({ isComplete: Promise.resolve(true) }));
  return { opened, closed, publishAt };
}

/** Its first intent, `a`, is stored, and the second has been asked for ahead. */
async function windowThatRenews() {
  const window = heldWindow();
  const first = window.publishAt(0);
  window.opened[0].resolve("a");
  await Promise.all([first, window.publishAt(950)]);
  return window;
}

test("steady publishes wait for the first intent only, and each intent is closed", async () => {
  const { opened, closed, publishAt } = heldWindow();
  const first = publishAt(0);
  opened[0].resolve("a");
  await Promise.all([first, publishAt(950), publishAt(960)]);
  opened[1].resolve("b");
  await vi.advanceTimersByTimeAsync(0);
  await publishAt(1010);
  expect(opened.map(({ range }) => range)).toEqual([
    { from: 0, to: 1000 },
    { from: 950, to: 1950 },
  ]);
  await vi.advanceTimersByTimeAsync(1000);
  expect(closed).toEqual(["a", "b"]);
});

test("an intent that could not be opened ahead covers nothing, and fails no publish", async () => {
  const { opened, closed, publishAt } = await windowThatRenews();
  opened[1].reject(new Error("away"));
  await vi.advanceTimersByTimeAsync(0);
  const later = publishAt(1010);
  expect(opened[2].range).toEqual({ from: 1010, to: 2010 });
  opened[2].resolve("c");
  await later;
  await vi.advanceTimersByTimeAsync(1000);
  expect(closed).toEqual(["a", "c"]);
});

test("an intent that was opened ahead may fail after its window has ended", async () => {
  const { opened, closed } = await windowThatRenews();
  await vi.advanceTimersByTimeAsync(2000);
  // Vitest fails the run if this rejection is not handled.
  opened[1].reject(new Error("away"));
  await vi.advanceTimersByTimeAsync(0);
  expect(closed).toEqual(["a"]);
});
