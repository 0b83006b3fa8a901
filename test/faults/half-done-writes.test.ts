// Each test stages what a crash between two writes leaves behind.
import { expect, test } from "vitest";
import { idBoundary, timeOfId } from "../../src/base/ids.js";
import { awaitEvent, ownInstallation, ownReceiver } from "../support/fixtures.js";
import { spawnHookwright } from "../support/server-process.js";
import { acceptedSteps, awaitAccepted, countTo, publishMany } from "../support/traffic.js";

const abandoned = (intent: object) => ({ _id: idBoundary("int", Date.now() - 60_000), ...intent });

async function withoutWorkers() {
  const installation = ownInstallation();
  const api = await installation.startNode({ HOOKWRIGHT_ROLE: "api" });
  const receiver = await ownReceiver();
  const endpoint = await api.post("/v1/endpoints", { url: receiver.url, event_types: ["t"] });
  const startWorker = () => installation.startNode({ HOOKWRIGHT_ROLE: "worker" });
  return { api, receiver, endpoint, startWorker, db: installation.db };
}

const ordered = (step: number) => ({
  type: "t",
  order_key: "k",
  idempotency_key: `${step}`,
  payload: { key: "k", step },
});

test("the sweep writes the rows that a crash cut off, and their order holds", async () => {
  const { api, receiver, db, startWorker } = await withoutWorkers();
  const ids = await publishMany(api, 6, ordered);
  await db.collection("deliveries").deleteMany({ event: { $in: ids.slice(3) } });
  await db.collection("intents").insertOne(abandoned({ from: timeOfId(ids[0]), to: Date.now() + 1 }));

  await startWorker();
  await awaitAccepted(receiver, ids);
  expect(acceptedSteps(receiver)).toEqual({ k: countTo(6) });
  expect(receiver.arrivals).toHaveLength(6);
});

test("the sweep leaves a delivery canceled that was so before it came by", async () => {
  const { api, receiver, db, startWorker } = await withoutWorkers();
  const ids = await publishMany(api, 2, (payload) => ({ type: "t", payload }));
  expect(await api.post(`/v1/events/${ids[0]}/cancel`, {})).toMatchObject({ status: "discarded" });
  await db.collection("deliveries").deleteMany({ event: ids[1] });
  await db.collection("intents").insertOne(abandoned({ from: timeOfId(ids[0]), to: Date.now() + 1 }));

  await startWorker();
  await awaitEvent(api, ids[1], "delivered");
  expect(receiver.arrivals.map(({ id }) => id)).toEqual([ids[1]]);
});

test("a repeated batch writes the rows and events that a crash cut off, in order", async () => {
  const { api, receiver, db, startWorker } = await withoutWorkers();
  const first = await publishMany(api, 4, ordered);
  await db.collection("deliveries").deleteMany({ event: { $in: first.slice(2) } });

  const ids = await publishMany(api, 8, ordered);
  expect(ids.slice(0, 4)).toEqual(first);
  await startWorker();
  await awaitAccepted(receiver, ids);
  expect(acceptedSteps(receiver)).toEqual({ k: countTo(8) });
  expect(receiver.arrivals).toHaveLength(8);
});

test("the sweep corrects a listed status that a crash left stale", async () => {
  const { api, db, startWorker } = await withoutWorkers();
  const { id } = await api.post("/v1/events", { type: "t", payload: 1 });
  await db
    .collection("deliveries")
    .updateOne({ event: id }, { $set: { status: "delivered", version: 1 }, $unset: { due: 1 } });
  await db.collection("intents").insertOne(abandoned({ events: [id] }));
  await awaitEvent(api, id, "delivered");
  expect(await api.all("/v1/events?status=delivered")).toEqual([]);

  await startWorker();
  await expect.poll(() => api.all("/v1/events?status=delivered")).toMatchObject([{ id }]);
});

test("the sweep announces a deletion that a crash cut off", async () => {
  const { api, db, endpoint, startWorker } = await withoutWorkers();
  await db.collection("endpoints").deleteOne({ _id: endpoint.id });
  await db
    .collection("intents")
    .insertOne(abandoned({ project: "default", change: { kind: "endpoint", id: endpoint.id } }));

  await startWorker();
  await expect.poll(async () => (await api.post("/v1/events", { type: "t", payload: 1 })).status).toBe("skipped");
  await expect.poll(() => api.all("/v1/subscriptions")).toEqual([]);
});

test("a database of a newer format is refused", async () => {
  const installation = ownInstallation();
  await installation.startNode();
  await installation.db.collection("meta").updateOne({}, { $set: { format: 999 } });
  const server = spawnHookwright(["serve"], installation.env);
  expect(await server.exited).toBe(1);
  expect(server.output.stderr).toMatch(/format 999.*upgrade Hookwright/);
});

test("an event's listed status is written once MongoDB takes that write again", async () => {
  const { db, startNode } = ownInstallation();
  const [node, receiver] = await Promise.all([startNode(), ownReceiver()]);
  const publish = async () => (await node.post("/v1/events", { destination: receiver.url, payload: 1 })).id;
  const delivered = async () => (await node.all("/v1/events?status=delivered")).length;
  await publish();
  await expect.poll(delivered).toBe(1);
  await expect.poll(() => db.collection("intents").countDocuments()).toBe(0);

  await db.command({ collMod: "events", validator: { status: "queued" } });
  await publish();
  await expect.poll(() => node.output.stdout).toContain("could not update the status of events");
  await db.command({ collMod: "events", validator: {} });
  await expect.poll(delivered).toBe(2);
});
