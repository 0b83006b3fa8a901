import { expect, test } from "vitest";
import { idsOf } from "../deliver/harness.js";
import { createApi } from "../support/api.js";
import { expectBadField, newProject, useReceiver } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { operatorOf, stageMember, statusOf } from "./people.js";

const node = useNode();
const receiver = useReceiver();
const reads = (key, url = node.url) => statusOf(createApi(url, key), "GET", "/v1/events");

test("a key is shown once and stored as a hash, and a change of scopes holds at once", async () => {
  const { id, key, key_prefix } = await node.post("/v1/api-keys", { name: "CI", scopes: ["publish"] });
  expect(key.startsWith(key_prefix)).toBe(true);
  expect(await node.get(`/v1/api-keys/${id}`)).toMatchObject({ key: null, mode: "live", scopes: ["publish"] });
  const stored = await node.installation.db.collection("api_keys").findOne({ _id: id });
  expect(JSON.stringify(stored)).not.toContain(key.slice(key_prefix.length));
  expect(await reads(key)).toBe(403);
  expect(await node.patch(`/v1/api-keys/${id}`, { name: "Renamed" })).toMatchObject({ scopes: ["publish"] });
  expectBadField(await node.request("PATCH", `/v1/api-keys/${id}`, { scopes: [] }), "scopes");
  await node.patch(`/v1/api-keys/${id}`, { scopes: ["read"] });
  expect(await reads(key)).toBe(200);
});

test("a key that cannot publish has no way to hand out publishing", async () => {
  const own = await node.post("/v1/api-keys", { scopes: ["manage"] });
  const [full, viewer] = [await node.post("/v1/api-keys"), await stageMember(node, "default", "viewer")];
  const manager = createApi(node.url, own.key);
  expect([
    await statusOf(manager, "POST", "/v1/api-keys", { scopes: ["publish"] }),
    await statusOf(manager, "PATCH", `/v1/api-keys/${own.id}`, { scopes: ["publish"] }),
    await statusOf(manager, "POST", `/v1/api-keys/${full.id}/rotate`),
    await statusOf(manager, "POST", "/v1/invitations", { role: "member" }),
    await statusOf(manager, "PATCH", `/v1/members/${viewer.member}`, { role: "admin" }),
  ]).toEqual([403, 403, 403, 403, 403]);
  expect((await manager.post("/v1/api-keys")).scopes).toEqual(["read", "manage"]);
  expect(await statusOf(manager, "POST", "/v1/invitations", { role: "viewer" })).toBe(201);
});

test("a revoked key stops at once on this node, and soon on another", async () => {
  const other = await node.installation.startNode({ HOOKWRIGHT_ROLE: "api" });
  const { id, key } = await node.post("/v1/api-keys");
  expect([await reads(key), await reads(key, other.url)]).toEqual([200, 200]);
  await node.delete(`/v1/api-keys/${id}`);
  expect(await reads(key)).toBe(401);
  await expect.poll(() => reads(key, other.url)).toBe(401);
  expect(await statusOf(node, "DELETE", `/v1/api-keys/${id}`)).toBe(404);
});

test("a rotated key's earlier texts work for 24 hours, or for the shortest grace given since", async () => {
  const first = await node.post("/v1/api-keys");
  const rotate = (body) => node.post(`/v1/api-keys/${first.id}/rotate`, body);
  const began = Date.now();
  const [second, third] = [await rotate(), await rotate()];
  expect(Date.parse(second.previous_key_expires_at)).toBeGreaterThanOrEqual(began + 86_400_000);
  expect(await Promise.all([first, second, third].map(({ key }) => reads(key)))).toEqual([200, 200, 200]);

  const fourth = await rotate({ grace_period_seconds: 1 });
  await expect.poll(() => reads(third.key)).toBe(401);
  expect(Date.now()).toBeGreaterThanOrEqual(Date.parse(fourth.previous_key_expires_at));
  expect([await reads(first.key), await reads(fourth.key)]).toEqual([401, 200]);
  const fifth = await rotate({ grace_period_seconds: 0 });
  expect([await reads(fourth.key), await reads(fifth.key), fifth.previous_key_expires_at]).toEqual([401, 200, null]);
});

test("a test event is routed and stored as skipped, never sent, and kept apart from live ones", async () => {
  const live = await newProject(node);
  await live.post("/v1/endpoints", { url: receiver.url, event_types: ["*"] });
  const event = { type: "a", payload: { n: 1 }, idempotency_key: "same" };
  const [tested, real] = [await live.test.post("/v1/events", event), await live.post("/v1/events", event)];
  expect(real.id).not.toBe(tested.id);
  expect((await live.test.post("/v1/events", event)).id).toBe(tested.id);
  expect(await live.test.get(`/v1/events/${tested.id}`)).toMatchObject({
    ...{ status: "skipped", is_test: true, payload: { n: 1 }, attempts: 0 },
    deliveries: [{ status: "skipped" }],
  });
  const replay = await live.test.post(`/v1/events/${tested.id}/replay`);
  await receiver.awaitArrival((await live.post(`/v1/events/${real.id}/replay`)).id);
  expect([tested, replay].flatMap(({ id }) => receiver.arrivalsOf(id))).toEqual([]);
  expect(idsOf(await live.test.all("/v1/events"))).toEqual([replay.id, tested.id]);
  expect(idsOf(await live.all("/v1/events"))).not.toContain(tested.id);
  expect(await statusOf(live, "GET", `/v1/events/${tested.id}`)).toBe(404);
  expect(await statusOf(live.test, "GET", `/v1/events/${real.id}`)).toBe(404);
});

test("Hookwright-Mode picks the mode for a user or the admin key, and cannot change a key's", async () => {
  const live = await newProject(node);
  const { id } = await live.test.post("/v1/events", { payload: {} });
  const read = (api, mode) => api.request("GET", `/v1/events/${id}`, undefined, { "hookwright-mode": mode });
  const [viewer, operator] = [await stageMember(node, live.project, "viewer"), operatorOf(node, live.project)];
  const replies = [read(viewer, "test"), read(operator, "test"), read(viewer, "live"), read(live, "test")];
  replies.push(read(live.test, "live"));
  expect((await Promise.all(replies)).map(({ status }) => status)).toEqual([200, 200, 404, 403, 403]);
  expectBadField(await read(viewer, "sandbox"), "Hookwright-Mode");
});

async function newCustomer(api, externalId: string) {
  const { id } = await api.post("/v1/applications", { name: "Customer", external_id: externalId });
  const link = (options = {}) => api.post(`/v1/applications/${externalId}/portal-links`, options);
  return { id, link };
}

test("a portal link works until it expires", async () => {
  const customer = await newCustomer(node, "expiring");
  const [brief, usual] = [await customer.link({ expires_in_seconds: 1 }), await customer.link()];
  expect(usual.url).toMatch(new RegExp(`^${node.url}/.*#${usual.token}$`));
  const lists = ({ token }) => statusOf(createApi(node.url, token), "GET", "/v1/endpoints");
  await expect.poll(() => lists(brief)).toBe(401);
  expect(Date.now()).toBeGreaterThanOrEqual(Date.parse(brief.expires_at));
  expect(await lists(usual)).toBe(200);
});

test("a portal token dies with its application, though another takes the external id", async () => {
  const customer = await newCustomer(node, "leaving");
  const portal = createApi(node.url, (await customer.link()).token);
  expect((await portal.post("/v1/endpoints", { url: receiver.url })).application_id).toBe(customer.id);
  await node.delete(`/v1/applications/${customer.id}`);
  await newCustomer(node, "leaving");
  expect(await statusOf(portal, "GET", "/v1/endpoints")).toBe(401);
});

test("a portal token's figures count only its own application's part of a broadcast", async () => {
  const api = await newProject(node);
  const customers = [await newCustomer(api, "a"), await newCustomer(api, "b")];
  for (const { id } of customers)
    await api.post("/v1/endpoints", { url: receiver.url, application_id: id, event_types: ["*"] });
  await api.post("/v1/events", { type: "news", broadcast: true, payload: {} });
  await expect.poll(() => api.get("/v1/deliveries/stats")).toMatchObject({ total: 2 });
  const portal = createApi(node.url, (await customers[0].link()).token);
  await expect.poll(() => portal.get("/v1/deliveries/stats")).toMatchObject({ total: 1 });
});
