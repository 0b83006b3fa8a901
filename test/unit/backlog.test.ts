import { expect, test } from "vitest";
import { MIB } from "../../src/base/limits.js";
import { createBacklog } from "../../src/ingest/publish/backlog.js";

const START = { at: 0, storedBytes: 0 };

test("while the store is quick, a project may take half of 128 MiB", () => {
  const backlog = createBacklog();
  backlog.noteStored(1, START, 3900);
  backlog.add("a", 63 * MIB);
  expect(backlog.hasRoomFor("a", 3900)).toBe(true);
  backlog.add("a", MIB);
  expect(["a", "b"].map((project) => backlog.hasRoomFor(project, 3900))).toEqual([false, true]);
});

test("behind a slow store only two seconds' work may wait, until five seconds pass with no refusal", () => {
  const backlog = createBacklog();
  backlog.noteStored(4 * MIB, START, 4000);
  backlog.add("a", 2 * MIB - 1);
  expect(backlog.hasRoomFor("a", 4000)).toBe(true);
  backlog.add("a", 1);
  expect(backlog.hasRoomFor("b", 4000)).toBe(true);
  expect([8000, 12_000, 17_000].map((now) => backlog.hasRoomFor("a", now))).toEqual([false, false, true]);
});
