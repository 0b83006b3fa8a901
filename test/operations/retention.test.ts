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
    inLine(6 * DAY, 1, { status: "retrying", position: 0, due: Date.now() + DAY }),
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
      const own = { $regex: `^${project}` };
      if (await collection.findOne({ $or: [{ project: own }, { _id: own }] })) names.push(collection.collectionName);
    }
    return names;
  }
  const before = await collectionsNaming(neighbour);
  await createApi(node.url, ADMIN_KEY).delete(`/v1/projects/${doomed.project}`);
  await db.collection("projects").updateOne({ _id: doomed.project }, { $inc: { deletedAt: -HOUR } });

  await startPass(context);

  await expect.poll(() => collectionsNaming(doomed)).toEqual([]);
  expect(await collectionsNaming(neighbour)).toEqual(expect.arrayContaining(before));
  expect(await neighbour.all("/v1/deliveries")).toHaveLength(2);
});
