import { setImmediate as turn } from "node:timers/promises";
import { expect, test } from "vitest";
import { createRightOfWay } from "../../../src/delivery/lanes/right-of-way.js";

/** Keeps the event loop at work, as attempts do. */
function work(ms: number) {
  for (const end = performance.now() + ms; performance.now() < end; );
}

async function busyAfter(deliveries: number) {
  await turn();
  const way = createRightOfWay();
  way.committed(deliveries);
  work(5);
  return way;
}

test("a small commit holds up nothing, however busy the process is", async () => {
  expect((await busyAfter(100)).giveWay()).toBeUndefined();
});

test("the commit after a large one gives way, until its deliveries have been attempted", async () => {
  const way = await busyAfter(1000);
  const waiting = way.giveWay();
  expect(waiting).toBeInstanceOf(Promise);
  for (let made = 0; made < 1000; made++) way.attempted();
  await waiting;
  expect(way.giveWay()).toBeUndefined();
});

test("deliveries that wait for their receiver hold up one commit, and not the next", async () => {
  const way = await busyAfter(1000);
  await way.giveWay();
  way.committed(1000);
  work(30);
  expect(way.giveWay()).toBeUndefined();
});
