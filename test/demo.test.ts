import { expect, test } from "vitest";
import { spawnHookwright } from "./support/server-process.js";

test("the demo needs no setting, ignores those of a real installation, and shows its four steps", async () => {
  const demo = spawnHookwright(["demo"], { HOOKWRIGHT_MONGODB_URL: "mongodb://127.0.0.1:9/real" });
  expect(await demo.exited).toBe(0);
  expect(demo.output.stdout).toContain('{ "order":9007199254740993, "total":100.00 }');
  expect(demo.output.stdout).toContain("is in the DLQ (max_retries_exceeded)");
  expect(demo.output.stdout).toContain("4 of 4 steps worked.");
});
