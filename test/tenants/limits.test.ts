import { beforeAll, expect, test } from "vitest";
import { EventService } from "../../gen/hookwright/v1/event_pb.js";
import { createApi } from "../support/api.js";
import { newProject, useReceiver } from "../support/api-fixtures.js";
import { awaitEvent, QUICK_RETRIES, useNode } from "../support/fixtures.js";
import { refusalOf, rpcClient } from "../support/rpc-clients.js";
import { operatorOf, statusOf } from "./people.js";

const node = useNode();
const receiver = useReceiver(({ id }) => (receiver.arrivalsOf(id).length < 3 ? 500 : 200));
let second: unknown;
beforeAll(async () => {
  second = await node.installation.startNode({ HOOKWRIGHT_ROLE: "api" });
});

const publish = (api, fields = {}) => api.request("POST", "/v1/events", { payload: {}, ...fields });
const onBoth = ({ key }, count: number, call) =>
  Promise.all(Array.from({ length: count }, (_, index) => call(createApi([node, second][index % 2].url, key))));
const withStatus = (replies, wanted) => replies.filter(({ status }) => status === wanted);
const usedEvents = async (api) => (await api.get("/v1/usage")).data[0].events;

test("two nodes share a project's rate limit, which refills and touches nobody else", async () => {
  const api = await newProject(node, { rate_limit_per_second: 1, rate_limit_burst: 10 });
  const began = Date.now();
  const replies = await onBoth(api, 40, publish);
  const accepted = withStatus(replies, 201);
  expect(accepted.length).toBeGreaterThanOrEqual(10);
  expect(accepted.length).toBeLessThanOrEqual(10 + (Date.now() - began) / 1000);
  expect(accepted.map(({ headers }) => headers.get("x-ratelimit-remaining"))).toContain("9");

  const [{ headers, body }] = withStatus(replies, 429);
  expect(body).toMatchObject({ error: "resource_exhausted", message: expect.stringContaining("rate limit") });
  const expected = { "retry-after": "1", "x-ratelimit-limit": "10", "x-ratelimit-remaining": "0" };
  expect(Object.fromEntries(headers)).toMatchObject(expected);
  expect(headers.get("x-ratelimit-reset") * 1000).toBeGreaterThanOrEqual(began + 9000);

  expect(await operatorOf(node, api.project).all("/v1/events")).toHaveLength(accepted.length);
  const unlimited = await publish(node);
  expect([unlimited.status, unlimited.headers.get("x-ratelimit-limit")]).toEqual([201, null]);
  await expect.poll(async () => (await publish(api)).status).toBe(201);
});

test("gRPC carries the same headers", async () => {
  const client = rpcClient(EventService, await newProject(node, { rate_limit_per_second: 1 }));
  let headers: Headers;
  await client.listEvents({}, { onHeader: (received) => (headers = received) });
  const expected = { "x-ratelimit-limit": "1", "x-ratelimit-remaining": "0", "x-ratelimit-reset": expect.any(String) };
  expect(Object.fromEntries(headers)).toMatchObject(expected);
  const { code, error } = await refusalOf(Promise.all(Array.from({ length: 20 }, () => client.listEvents({}))));
  expect(code).toBe("resource_exhausted");
  expect(Object.fromEntries(error.metadata)).toMatchObject({ ...expected, "retry-after": "1" });
});

test("the quota is exact under a race across nodes, says so, and can be raised", async () => {
  const api = await newProject(node, { monthly_event_quota: 25 });
  const replies = await onBoth(api, 60, publish);
  expect([withStatus(replies, 201).length, withStatus(replies, 429).length]).toEqual([25, 35]);
  const [{ body, headers }] = withStatus(replies, 429);
  expect(body.message).toContain("monthly quota of 25");
  expect(Number(headers.get("retry-after"))).toBeGreaterThan(0);
  expect([await usedEvents(api), (await api.all("/v1/events")).length]).toEqual([25, 25]);
  await operatorOf(node).patch(`/v1/projects/${api.project}`, { monthly_event_quota: 26 });
  expect([(await publish(api)).status, (await publish(api)).status]).toEqual([201, 429]);
});

test.each([
  ["is cut where the quota ends", ["a", "b", "c"], [null, null, "resource_exhausted"]],
  ["spends nothing on an invalid event", ["a", "x".repeat(300), "b"], [null, "invalid_argument", null]],
  ["spends nothing on a repeat", ["a", "a", "b", "b"], [null, null, null, null]],
  [
    "has a refused event's repeat refused",
    ["a", "b", "c", "c"],
    [null, null, "resource_exhausted", "resource_exhausted"],
  ],
])("with room for two events, a batch %s", async (_name, keys, errors) => {
  const api = await newProject(node, { monthly_event_quota: 2 });
  const events = keys.map((key) => ({ payload: {}, idempotency_key: key }));
  const { results } = await api.post("/v1/events/batch", { events });
  expect(results.map(({ error }) => error?.error ?? null)).toEqual(errors);
  expect([await usedEvents(api), (await api.all("/v1/events")).length]).toEqual([2, 2]);
});

test("with the quota used up, repeats, test events and reads work, and a replay does not", async () => {
  const api = await newProject(node, { monthly_event_quota: 1 });
  expect((await publish(api.test)).status).toBe(201);
  const event = { idempotency_key: "once", destination: receiver.url };
  const { id } = (await publish(api, event)).body;
  expect((await publish(api, event)).body.id).toBe(id);
  expect((await publish(api.test)).status).toBe(201);
  expect(await statusOf(api, "POST", `/v1/events/${id}/replay`)).toBe(429);
  expect(await api.get("/v1/usage")).toMatchObject({ monthly_event_quota: 1, data: [{ events: 1 }] });
});

test("usage counts events and attempts from every node, month by month", async () => {
  const api = await newProject(node);
  const monthAt = (back) =>
    new Date(Date.UTC(new Date().getUTCFullYear(), new Date().getUTCMonth() - back)).toISOString().slice(0, 7);
  expect((await api.get("/v1/usage")).data).toMatchObject([{ month: monthAt(0), events: 0, attempts: 0 }]);
  const endpoint = await api.post("/v1/endpoints", { url: receiver.url, ...QUICK_RETRIES });
  await onBoth(api, 4, (each) => publish(each, { idempotency_key: "once" }));
  await publish(api.test, { endpoint_id: endpoint.id });
  const { body } = await publish(createApi(second.url, api.key), { endpoint_id: endpoint.id });
  await awaitEvent(api, body.id, "delivered");

  const earlier = { month: monthAt(2), events: 7, attempts: 9 };
  const record = { _id: `${api.project} ${earlier.month}`, project: api.project, ...earlier };
  await node.installation.db.collection("usage").insertOne(record);
  const present = { month: monthAt(0), events: 2, attempts: 3 };
  await expect.poll(() => api.get("/v1/usage?months=3")).toMatchObject({ data: [present, earlier] });
  expect((await api.get("/v1/usage?months=2")).data).toMatchObject([present]);
});
