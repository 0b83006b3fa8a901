import { beforeAll, expect, test } from "vitest";
import { EventService } from "../../gen/hookwright/v1/event_pb.js";
import { backdateEvent, expectBadField, idsOf, newProject, useReceiver } from "../support/api-fixtures.js";
import { awaitEvent, useNode } from "../support/fixtures.js";
import { RPC_PROTOCOLS, refusalOf, rpcClient } from "../support/rpc-clients.js";

const node = useNode();
const receiver = useReceiver();
const nodes = [node];
beforeAll(async () => {
  nodes.push(await node.installation.startNode());
});

const HOUR_MS = 3_600_000;
const inParallel = (count, call) => Promise.all(Array.from({ length: count }, (_, n) => call(nodes[n % 2], n)));
const stored = (key) => node.installation.db.collection("events").countDocuments({ idempotencyKey: key });
const batchIds = ({ results }) => results.map(({ event }) => event.id);

test("20 parallel publishes through two nodes make one event and one delivery", async () => {
  const body = { destination: receiver.url, payload: 1, idempotency_key: "race" };
  const ids = idsOf(await inParallel(20, (api) => api.post("/v1/events", body)));
  expect(ids).toEqual(Array(20).fill(ids[0]));
  expect((await awaitEvent(node, ids[0], "delivered")).deliveries).toHaveLength(1);
  expect(await stored("race")).toBe(1);
  expect(receiver.arrivalsOf(ids[0])).toHaveLength(1);
});

test("of parallel publishes with one key and different bodies, one wins", async () => {
  const replies = await inParallel(20, (api, n) =>
    api.request("POST", "/v1/events", { payload: n, idempotency_key: "contest" }),
  );
  expect(replies.map(({ status }) => status).sort()).toEqual([201, ...Array(19).fill(409)]);
  const winner = replies.findIndex(({ status }) => status === 201);
  expect((await node.get(`/v1/events/${replies[winner].body.id}`)).payload).toBe(winner);
});

test.each([
  { payload: 2 },
  { type: "other" },
  { channel: "other" },
  { labels: { a: "2" } },
  { metadata: { a: 2 } },
  { headers: { a: "2" } },
  { order_key: "other" },
  { content_type: "application/cloudevents+json" },
  { endpoint_id: "ep_other" },
])("a repeat that differs in %j is a 409 that names the original", async (change) => {
  const body = { payload: 1, labels: { a: "1" }, metadata: { a: 1 }, idempotency_key: JSON.stringify(change) };
  const { id } = await node.post("/v1/events", body);
  expect(await node.request("POST", "/v1/events", { ...body, ...change })).toMatchObject({
    status: 409,
    body: { error: "already_exists", message: expect.stringContaining(id) },
  });
});

test("a repeat may order its fields differently, and use another protocol", async () => {
  const body = { payload: [1], labels: { a: "1", b: "2" }, metadata: { x: 1, y: 2 }, idempotency_key: "forms" };
  const { id } = await node.post("/v1/events", body);
  const same = { idempotencyKey: "forms", metadata: { y: 2, x: 1 }, labels: { b: "2", a: "1" } };
  expect((await node.post("/v1/events", { ...same, payload: [1], type: null })).id).toBe(id);
  for (const protocol of RPC_PROTOCOLS) {
    const client = rpcClient(EventService, node, protocol);
    expect((await client.publishEvent({ ...same, payloadJson: "[1]" })).event.id).toBe(id);
    expect((await refusalOf(client.publishEvent({ ...same, payloadJson: "[ 1]" }))).code).toBe("already_exists");
  }
});

test("the Idempotency-Key header is the same key as the field, which wins over it", async () => {
  const headers = { "Idempotency-Key": "by header" };
  const first = await node.post("/v1/events", { payload: 1 }, headers);
  expect(first.idempotency_key).toBe("by header");
  expect((await node.post("/v1/events", { payload: 1, idempotency_key: "by header" })).id).toBe(first.id);
  const { event } = await rpcClient(EventService, node).publishEvent({ payloadJson: "1" }, { headers });
  expect(event.id).toBe(first.id);
  const both = await node.post("/v1/events", { payload: 1, idempotency_key: "by field" }, headers);
  expect(both.idempotency_key).toBe("by field");
  const tooLong = { "Idempotency-Key": "k".repeat(300) };
  expectBadField(await node.request("POST", "/v1/events", { payload: 1 }, tooLong), "Idempotency-Key");
});

test("header keys that differ only in bytes outside UTF-8 are different keys", async () => {
  const publish = (key) => node.post("/v1/events", { payload: 1 }, { "Idempotency-Key": key });
  expect((await publish("caf\xe9")).id).not.toBe((await publish("caf\xe8")).id);
  expect((await publish(Buffer.from("Zoë").toString("latin1"))).idempotency_key).toBe("Zoë");
});

test("without a key, equal publishes are different events", async () => {
  const events = await inParallel(2, (api) => api.post("/v1/events", { payload: 1, idempotency_key: "" }));
  expect(events[0].id).not.toBe(events[1].id);
});

test("a batch that is repeated in parallel, in either order, stores each event once", async () => {
  const events = Array.from({ length: 30 }, (_, n) => ({ payload: n, idempotency_key: `batch ${n}` }));
  const replies = await inParallel(6, async (api, n) => {
    const inTurn = (list) => (n % 2 ? list.toReversed() : list);
    return inTurn(batchIds(await api.post("/v1/events/batch", { events: inTurn(events) })));
  });
  expect(replies).toEqual(Array(6).fill(replies[0]));
  expect(new Set(replies[0]).size).toBe(30);
  expect(await stored(/^batch /)).toBe(30);
});

test("a header makes a whole batch repeatable", async () => {
  const publish = () =>
    node.post("/v1/events/batch", { events: [{ payload: 1 }, { payload: 1 }] }, { "Idempotency-Key": "whole" });
  const first = await publish();
  expect(first.results.map(({ event }) => event.idempotency_key)).toEqual(["whole:0", "whole:1"]);
  expect(batchIds(await publish())).toEqual(batchIds(first));
});

test("a key that stands twice in one batch repeats or conflicts", async () => {
  const events = [1, 1, 2].map((payload) => ({ payload, idempotency_key: "twice" }));
  const { results } = await node.post("/v1/events/batch", { events });
  expect(results[1].event.id).toBe(results[0].event.id);
  expect(results[2].error.error).toBe("already_exists");
});

test("a key holds for 24 hours, and is then free for one new event", async () => {
  async function publishedAgo(key, ms) {
    const { id } = await node.post("/v1/events", { payload: 1, idempotency_key: key });
    return backdateEvent(node.installation.db, id, Date.now() - ms);
  }
  const recent = await publishedAgo("recent", 23.9 * HOUR_MS);
  expect((await node.post("/v1/events", { payload: 1, idempotency_key: "recent" })).id).toBe(recent);

  const old = await publishedAgo("old", 24 * HOUR_MS + 1);
  const ids = idsOf(await inParallel(10, (api) => api.post("/v1/events", { payload: 2, idempotency_key: "old" })));
  expect(ids).toEqual(Array(10).fill(ids[0]));
  expect(ids[0]).not.toBe(old);
  expect(await node.get(`/v1/events/${old}`)).toMatchObject({ payload: 1, idempotency_key: "old" });
});

test("a refused publish does not use up its key", async () => {
  const body = { payload: 1, idempotency_key: "refused" };
  expect((await node.request("POST", "/v1/events", { ...body, endpoint_id: "ep_none" })).status).toBe(404);
  expect((await node.request("POST", "/v1/events", body)).status).toBe(201);
});

test("a repeat gets the original even after its endpoint was deleted", async () => {
  const endpoint = await node.post("/v1/endpoints", { url: receiver.url });
  const body = { payload: 1, endpoint_id: endpoint.id, idempotency_key: "deleted" };
  const { id } = await node.post("/v1/events", body);
  await node.delete(`/v1/endpoints/${endpoint.id}`);
  expect((await node.post("/v1/events", body)).id).toBe(id);
});

test("each project has its own keys", async () => {
  const body = { payload: 1, idempotency_key: "shared" };
  const other = await newProject(node);
  expect((await other.post("/v1/events", body)).id).not.toBe((await node.post("/v1/events", body)).id);
});
