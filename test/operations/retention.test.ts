import { expect, test } from "vitest";
import { createDisposalStore } from "../../src/store/disposal.js";
import { createApi } from "../support/api.js";
import { idsOf } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { ADMIN_KEY } from "../support/installation.js";
import { staged } from "../support/staged-log.js";
import { countTo } from "../support/traffic.js";
import { DAY, eventIdsOf, HOUR, ownProject, rowIdsOf } from "./harness.js";

const node = useNode({ HOOKWRIGHT_ROLE: "api" });

/** A worker makes a pass as it starts. */
async function startPass({ onTestFinished }) {
  const worker = await node.installation.startNode({ HOOKWRIGHT_ROLE: "worker" });
  onTestFinished(() => worker.stop());
  return worker;
}

test("retention removes finished records, and nothing that waits, is dead or is young", async (context) => {
  const own = await ownProject(node, context);
  const brief = await ownProject(node, context, { retention_days: 2 });
  const to = await own.endpoint({ state: "paused" });
  const kept = await own.stage([
    ...["queued", "retrying", "delivering", "dead"].map((status) => own.aged(40 * DAY, [{ to }, { to, status }])),
    own.aged(40 * DAY, [{ to }]),
    own.aged(29 * DAY, [{ to }]),
  ]);
  const replay = await own.post(`/v1/deliveries/${kept[4].rows[0]._id}/replay`);
  await own.post(`/v1/deliveries/${replay.id}/cancel`);
  await own.stage([
    ...["delivered", "failed", "canceled", "skipped"].map((status) => own.aged(31 * DAY, [{ to, status }])),
    ...countTo(450).map(() => own.aged(31 * DAY, [])),
    staged(`${own.project}:test`, Date.now() - 31 * DAY, [{ to, status: "skipped" }]),
  ]);
  const [, young] = await brief.stage([brief.aged(3 * DAY, []), brief.aged(DAY, [])]);

  await startPass(context);

  await expect.poll(() => own.test.all("/v1/events")).toEqual([]);
  expect(idsOf(await own.all("/v1/events?order=asc"))).toEqual(eventIdsOf(kept));
  expect(idsOf(await own.all("/v1/deliveries?order=asc"))).toEqual([...rowIdsOf(kept), replay.id]);
  expect(await own.test.all("/v1/deliveries")).toEqual([]);
  await expect.poll(async () => idsOf(await brief.all("/v1/events"))).toEqual([young.event._id]);
});

test("an event is removed only after its rows, and large fan-outs a few at a time", async (context) => {
  const own = await ownProject(node, context);
  const to = await own.endpoint();
  const disposal = createDisposalStore(own.db);
  const [{ event, rows }] = await own.stageMany(1, [{ to }]);
  const isStored = async () => (await own.request("GET", `/v1/events/${event._id}`)).status === 200;

  await disposal.removeEvents([event._id]);
  expect(await isStored()).toBe(true);
  await disposal.removeRows(rows, false);
  await disposal.removeEvents([event._id]);
  expect(await isStored()).toBe(false);

  const wide = await own.stageMany(4, [], {});
  const targets = countTo(6000).map(() => ({}));
  await own.db.collection("events").updateMany({ project: own.project }, { $set: { targets } });
  const range = { above: "", below: "f", descending: false, limit: 200 };
  expect(await disposal.eventIds(own.project, "finished", range)).toEqual(eventIdsOf(wide.slice(0, 2)));
});

test("max_age_days removes everything old, and the young in an ordered line go on", async (context) => {
  const own = await ownProject(node, context, { max_age_days: 5 });
  const to = await own.endpoint();
  const inLine = (age, position, fields = {}) =>
    own.aged(age, [{ to, status: "queued", due: undefined, ...fields }], { orderKey: "k", position });
  await own.stage([
    own.aged(6 * DAY, [{ to, status: "dead" }, { to }]),
    own.aged(6 * DAY, [{ to, status: "retrying", due: Date.now() + DAY }]),
    inLine(6 * DAY, 1, { status: "retrying", isHead: true, due: Date.now() + DAY }),
    inLine(6 * DAY, 2),
  ]);
  const young = await own.stage([inLine(HOUR, 3), inLine(HOUR, 4)]);

  await startPass(context);

  expect(await own.arrived(2)).toEqual(eventIdsOf(young));
  await expect.poll(async () => idsOf(await own.all("/v1/events?order=asc"))).toEqual(eventIdsOf(young));
  await own.until("/v1/deliveries/stats", { delivered: 2, total: 2 });
});

test("a deleted project is purged, and its neighbour is not", async (context) => {
  const [doomed, neighbour] = [await ownProject(node, context), await ownProject(node, context)];
  const { db } = doomed;
  for (const own of [doomed, neighbour]) {
    const application = await own.application("acme");
    const to = await own.endpoint({ application_id: application.id, event_types: ["*"], state: "paused" });
    await own.portal(application);
    await own.post("/v1/event-types", { name: "order.paid" });
    await own.post("/v1/transforms", { name: "same", expression: "@" });
    await own.post("/v1/dlq/archive", { filter: { reason: "rejected" } });
    await own.stage([
      own.aged(HOUR, [
        { to, status: "dead" },
        { to, status: "queued" },
      ]),
      staged(`${own.project}:test`, Date.now(), [{ to, status: "skipped" }]),
    ]);
  }
  async function collectionsNaming({ project }) {
    const names = [];
    for (const collection of await db.collections()) {
      const own = { $regex: project };
      if (await collection.findOne({ $or: [{ project: own }, { _id: own }] })) names.push(collection.collectionName);
    }
    return names;
  }
  const before = await collectionsNaming(neighbour);
  for (const name of ["bookmarks", "rollup_corrections"])
    await db.collection(name).insertOne({ _id: `${doomed.project}:test` });
  await createApi(node.url, ADMIN_KEY).delete(`/v1/projects/${doomed.project}`);
  await db.collection("projects").updateOne({ _id: doomed.project }, { $inc: { deletedAt: -HOUR } });

  await startPass(context);

  await expect.poll(() => collectionsNaming(doomed)).toEqual([]);
  const lasting = before.filter((name) => name !== "stale_rollups" && name !== "intents");
  expect(await collectionsNaming(neighbour)).toEqual(expect.arrayContaining(lasting));
  expect(await neighbour.all("/v1/deliveries")).toHaveLength(2);
});

test("what must stay is not read again until the daily walk, which removes it once it may go", async (context) => {
  const own = await ownProject(node, context);
  const to = await own.endpoint({ state: "paused" });
  const stored = async () => idsOf(await own.all("/v1/events?order=asc"));
  async function passUntil(remaining) {
    const worker = await startPass(context);
    await expect.poll(stored).toEqual(eventIdsOf(remaining));
    await worker.stop();
  }
  const old = await own.stage(["dead", "queued", "dead"].map((status) => own.aged(40 * DAY, [{ to, status }])));
  await own.stage([own.aged(39 * DAY, [{ to }])]);
  const bookmarks = own.db.collection("bookmarks");
  const first = await startPass(context);
  await expect.poll(() => bookmarks.countDocuments({ _id: own.project })).toBe(1);
  await first.stop();

  await own.post("/v1/dlq/archive", { ids: rowIdsOf([old[0]]) });
  await own.post(`/v1/deliveries/${old[1].rows[0]._id}/cancel`);
  await own.stage([own.aged(38 * DAY, [{ to }])]);
  await passUntil(old);

  await bookmarks.updateOne({ _id: own.project }, { $inc: { nextWalkAt: -DAY } });
  await passUntil([old[2]]);
});

test("a project whose retention fails does not keep another's from running", async (context) => {
  const [broken, other] = [await ownProject(node, context), await ownProject(node, context)];
  await broken.stage([broken.aged(40 * DAY, [])]);
  await broken.db.collection("events").updateMany({ project: broken.project }, { $unset: { targets: 1 } });
  context.onTestFinished(() => broken.db.collection("events").deleteMany({ project: broken.project }));
  await other.stage([other.aged(40 * DAY, [])]);

  const worker = await startPass(context);

  await expect.poll(() => other.all("/v1/events")).toEqual([]);
  await expect.poll(() => worker.logs()).toContainEqual(expect.objectContaining({ tenant: broken.project }));
});

test("health records go once their endpoint, hook or project has, or their URL has long been quiet", async (context) => {
  const own = await ownProject(node, context);
  const [endpoint, hook] = [await own.endpoint(), await own.post("/v1/hooks", { name: "relay" })];
  const recordOf = (name: string, age = 0, project = own.project) => ({
    _id: `${project}/${name}`,
    lastFailureAt: Date.now() - age,
  });
  const kept = [recordOf(endpoint.id, 40 * DAY), recordOf(`${hook.id}/url_a`), recordOf("url_a")];
  const health = own.db.collection("lane_health");
  await health.deleteMany();
  await health.insertMany([
    ...kept,
    ...countTo(600).map((index) => recordOf(`ep_${index}`)),
    ...[recordOf("hook_gone/url_a"), recordOf(`${hook.id}/url_b`, 40 * DAY), recordOf("url_b", 40 * DAY)],
    recordOf("url_a", 0, "prj_purged"),
  ]);
  await own.db.collection("bookmarks").deleteOne({ _id: "lane_health" });

  await startPass(context);

  await expect.poll(() => health.find().sort({ _id: 1 }).toArray()).toEqual(kept);
});

test("a listener without a stream is paused though it gets no traffic, and removed a week later", async (context) => {
  const own = await ownProject(node, context);
  const create = () => own.post("/v1/listeners", { event_types: ["never"] });
  const [heard, killed] = [await create(), await create()];
  const streamsNode = await node.installation.startNode({ HOOKWRIGHT_ROLE: "api" });
  const leaving = new AbortController();
  context.onTestFinished(() => leaving.abort());
  for (const [{ url }, { id }] of [
    [node, heard],
    [streamsNode, killed],
  ]) {
    const headers = { authorization: `Bearer ${own.key}` };
    const { body } = await fetch(`${url}/v1/listeners/${id}/stream`, { headers, signal: leaving.signal });
    body.pipeTo(new WritableStream()).catch(() => {});
    await own.until(`/v1/endpoints/${id}`, { state: "active" });
  }
  await streamsNode.stop("SIGKILL");

  const worker = await startPass(context);
  await own.until(`/v1/endpoints/${killed.id}`, { state: "paused" });
  await worker.stop();
  expect((await own.get(`/v1/endpoints/${heard.id}`)).state).toBe("active");

  await own.post(`/v1/endpoints/${heard.id}/pause`);
  await own.db.collection("endpoints").updateMany({ project: own.project }, { $inc: { stateSince: -8 * DAY } });
  await startPass(context);
  await expect.poll(async () => idsOf(await own.all("/v1/endpoints"))).toEqual([heard.id]);
});
