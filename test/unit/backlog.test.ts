import { expect, test } from "vitest";
import { KIB, MIB } from "../../src/base/limits.js";
import { createBacklog } from "../../src/ingest/publish/backlog.js";

const START = { at: 0, storedBytes: 0 };

test("while the store is quick, a project may take half of 128 MiB", () => {
  const backlog = createBacklog();
  backlog.noteStored("a", 1, START, 3900);
  backlog.add("a", 63 * MIB);
  expect(backlog.hasRoomFor("a", 3900)).toBe(true);
  backlog.add("a", MIB);
  expect(["a", "b"].map((project) => backlog.hasRoomFor(project, 3900))).toEqual([false, true]);
});

test("behind a slow store only two seconds' work may wait, until five seconds pass with no refusal", () => {
  const backlog = createBacklog();
  backlog.noteStored("a", 4 * MIB, START, 4000);
  backlog.add("a", 2 * MIB - 1);
  expect(backlog.hasRoomFor("a", 4000)).toBe(true);
  backlog.add("a", 1);
  expect(backlog.hasRoomFor("b", 4000)).toBe(true);
  expect([8000, 12_000, 17_000].map((now) => backlog.hasRoomFor("a", now))).toEqual([false, false, true]);
});

test("a project is judged by its own waits alone", () => {
  const backlog = createBacklog();
  backlog.noteStored("slow", 0, START, 4000);
  for (const project of ["slow", "quick"]) backlog.add(project, 10 * MIB);
  expect(["slow", "quick"].map((project) => backlog.hasRoomFor(project, 4000))).toEqual([false, true]);
});

test("the pace counts only what was stored while the publish waited", () => {
  const backlog = createBacklog();
  backlog.noteStored("a", 100 * MIB, START, 1000);
  backlog.noteStored("a", 4 * MIB, backlog.markOf("a", 1000), 5000);
  backlog.add("a", 2 * MIB);
  expect(backlog.hasRoomFor("a", 5000)).toBe(false);
});

test("a project that holds little, apart from what the asker holds, always has room", () => {
  const backlog = createBacklog();
  backlog.add("flood", 128 * MIB);
  backlog.noteStored("a", 0, START, 4000);
  backlog.add("a", 256 * KIB - 1);
  expect(backlog.hasRoomFor("a", 4000)).toBe(true);
  backlog.add("a", MIB);
  expect([0, MIB].map((asking) => backlog.hasRoomFor("a", 4000, asking))).toEqual([false, true]);
});
