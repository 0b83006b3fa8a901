import { expect, test } from "vitest";
import { useNode } from "../support/fixtures.js";
import { countTo } from "../support/traffic.js";
import { ownProject } from "./harness.js";

const node = useNode({ HOOKWRIGHT_ROLE: "api" });
const archiveAll = async (own) => (await own.post("/v1/dlq/archive", { filter: {} })).job;

async function startWorker({ onTestFinished }) {
  const worker = await node.installation.startNode({ HOOKWRIGHT_ROLE: "worker" });
  onTestFinished(() => worker.stop());
}

test("a project's one job does not wait for another project's many", async (context) => {
  const [busy, quiet] = [await ownProject(node, context), await ownProject(node, context)];
  const many = [];
  for (const _ of countTo(20)) many.push(await archiveAll(busy));
  const one = await archiveAll(quiet);

  await startWorker(context);

  const { completed_at } = await quiet.completed(one);
  const sooner = (await Promise.all(many.map(busy.completed))).filter((job) => job.completed_at < completed_at);
  expect(sooner.length).toBeLessThanOrEqual(2);
});

test("a job goes on without a count that fails, and ends as failed if its step always does", async (context) => {
  const own = await ownProject(node, context);
  const jobs = own.db.collection("jobs");
  const [broken, sound] = [await archiveAll(own), await archiveAll(own)];
  await jobs.updateOne({ _id: broken.id }, { $set: { "filter.type": { $in: "not a list" } } });

  await startWorker(context);

  await own.completed(sound);
  await expect.poll(async () => (await jobs.findOne({ _id: broken.id })).tries).toBeGreaterThan(0);
  expect(await own.get(`/v1/jobs/${broken.id}`)).toMatchObject({ status: "running", total: null });
  // Skips the pauses between the remaining tries.
  await jobs.updateOne({ _id: broken.id }, { $set: { tries: 7 } });
  await own.until(`/v1/jobs/${broken.id}`, { status: "failed", error: expect.stringContaining("8 tries") });
});
