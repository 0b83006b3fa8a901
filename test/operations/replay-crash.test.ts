import { expect, test } from "vitest";
import { useNode } from "../support/fixtures.js";
import { countTo } from "../support/traffic.js";
import { HOUR, ownProject } from "./harness.js";

/** A multiple of 10,000. `REPLAY_COUNT=100000` takes about a minute. */
const COUNT = Number(process.env.REPLAY_COUNT ?? 20_000);
const node = useNode({ HOOKWRIGHT_ROLE: "api" });

test("a long replay outlives a kill -9, and replays each once", {
  timeout: 240_000,
}, async (context) => {
  const own = await ownProject(node, context);
  const to = await own.endpoint({ state: "paused" });
  const deliveries = own.db.collection("deliveries");
  const jobs = own.db.collection("jobs");
  // A replay job reads no events, so none are stored.
  for (const _ of countTo(COUNT / 10_000)) {
    const rows = countTo(10_000).flatMap(() => own.aged(HOUR, [{ to, tries: [] }]).rows);
    await deliveries.insertMany(rows, { ignoreUndefined: true });
  }
  const { id } = await own.post("/v1/deliveries/replay", { started_at: "P1D" });
  const progress = () => own.get(`/v1/jobs/${id}`);

  const doomed = await node.installation.startNode({ HOOKWRIGHT_ROLE: "worker" });
  await expect.poll(async () => (await progress()).processed, { timeout: 60_000 }).toBeGreaterThan(COUNT / 20);
  // The hard moment: a step has written its rows, and not yet its cursor.
  async function freezeWithinStep() {
    doomed.child.kill("SIGSTOP");
    const written = await deliveries.countDocuments({ project: own.project, status: "queued" });
    if (written > (await progress()).processed) return true;
    return !doomed.child.kill("SIGCONT");
  }
  await expect.poll(freezeWithinStep, { interval: 10 }).toBe(true);
  await doomed.stop("SIGKILL");
  expect(await progress()).toMatchObject({ status: "running", total: COUNT });

  // Spares the wait for the dead worker's lease.
  await jobs.updateOne({ _id: id }, { $set: { freeAt: new Date(0) } });
  await node.installation.startNode({ HOOKWRIGHT_ROLE: "worker" });
  await expect.poll(progress, { timeout: 200_000, interval: 250 }).toMatchObject({ status: "completed" });

  expect(await progress()).toMatchObject({ processed: COUNT, affected: COUNT, skipped: 0 });
  const perOrigin = [{ $match: { status: "queued" } }, { $group: { _id: "$replayOf", replays: { $sum: 1 } } }];
  const tally = await deliveries.aggregate([...perOrigin, { $sortByCount: "$replays" }]).toArray();
  expect(tally).toEqual([{ _id: 1, count: COUNT }]);
});
