import { expect, test } from "vitest";
import { ProgramCache } from "../../src/expressions/child/program-cache.js";
import { createFairQueue } from "../../src/expressions/fair-queue.js";
import { NO_DEADLINE } from "../../src/expressions/job.js";
import { SANDBOX_LIMITS } from "../../src/expressions/sandbox-limits.js";

const MEBIBYTE = { payload: Buffer.alloc(2 ** 20) };
const jobOf = (project: string, fields = {}) => ({ project, sources: ["true"], deadline: 0, ...fields });

test("however many projects fill the queue, one that holds little has room", () => {
  const queue = createFairQueue(SANDBOX_LIMITS);
  const taken = Array.from({ length: 10 }, (_, n) => {
    let count = 0;
    while (queue.add(jobOf(`greedy${n}`, { input: MEBIBYTE }))) count++;
    return count;
  });
  expect(taken).toEqual([64, 32, 16, 8, 4, 4, 4, 4, 4, 4]);
  expect(queue.add(jobOf("quiet"))).toBe(true);
});

test("a project whose work is costly waits until the others have had as much time", () => {
  const queue = createFairQueue(SANDBOX_LIMITS);
  const [costly, cheap] = [jobOf("costly"), jobOf("cheap")];
  for (const job of [costly, cheap]) queue.add(job);
  queue.charge(costly, 400);
  queue.charge(cheap, 300);
  expect([...queue.inTurn()]).toEqual([cheap]);
  queue.charge(cheap, 105);
  expect([...queue.inTurn()]).toEqual([costly, cheap]);
});

test("a project's calls do not wait behind its deliveries", () => {
  const queue = createFairQueue(SANDBOX_LIMITS);
  const [delivery, call] = [jobOf("a", { deadline: NO_DEADLINE }), jobOf("a")];
  for (const job of [delivery, call]) queue.add(job);
  queue.charge(delivery, 100);
  expect([...queue.inTurn()]).toEqual([call]);
});

test("a project with many sources evicts only its own, and gives way to a newcomer", () => {
  const cache = new ProgramCache<number>(100_000);
  cache.set("early", "source", 1);
  for (let n = 0; n < 1000; n++) cache.set("greedy", `source${n}`, n);
  cache.set("late", "source", 2);
  expect(["early", "late"].map((project) => cache.get(project, "source"))).toEqual([1, 2]);
  expect([0, 999].map((n) => cache.get("greedy", `source${n}`))).toEqual([undefined, 999]);
});
