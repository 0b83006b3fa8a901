import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { oldestDueOf } from "../../src/delivery/recovery/backlog-age.js";
import { createLaneHealthStore } from "../../src/store/lane-health.js";
import { awaitEvent, ownReceiver, useNode } from "../support/fixtures.js";

const node = useNode();
const readMetrics = async () => (await node.request("GET", "/metrics")).text;

test("every metric in the alert rules has a sample before anything goes wrong", async () => {
  const rules = readFileSync(new URL("../../docs/alerts.yml", import.meta.url), "utf8");
  await node.get("/v1/events");
  const sampled = (await readMetrics()).match(/^hookwright_\w+/gm);
  expect(sampled).toEqual(expect.arrayContaining(rules.match(/hookwright_\w+/g)));
  expect(await readMetrics()).toContain("hookwright_workers 1\n");
});

test("a delivery that is given up counts as dead only if it enters the DLQ", async () => {
  const { url } = await ownReceiver(() => 500);
  for (const dead_letter of [true, false]) {
    const { id } = await node.post("/v1/endpoints", { url, retry_policy: { max_attempts: 1, dead_letter } });
    await awaitEvent(node, (await node.post("/v1/events", { endpoint_id: id, payload: 1 })).id, "failed");
  }
  expect((await readMetrics()).match(/(?<=given_up_total).* 1$/gm)).toEqual([
    '{status="dead",reason="max_retries_exceeded"} 1',
    '{status="failed",reason="max_retries_exceeded"} 1',
  ]);
});

test("the backlog's age leaves out lanes whose circuit is open", async () => {
  const laneHealth = createLaneHealthStore(node.installation.db);
  const tripped = Array.from({ length: 250 }, (_, due) => ({ lane: `tripped/${due}`, due }));
  const circuit = { epoch: 0, failures: 5, open: { since: 0, cooldownFrom: 0, successes: 0 } };
  const health = await laneHealth.load(tripped.map(({ lane }) => lane));
  await laneHealth.save(health.map((doc) => ({ ...doc, circuit })));

  const healthy = [400, 300].map((due) => ({ lane: `healthy/${due}`, due }));
  expect(await oldestDueOf([...healthy, ...tripped], laneHealth)).toBe(300);
  expect(await oldestDueOf(tripped, laneHealth)).toBeUndefined();
});
