import { beforeEach, expect, test } from "vitest";
import { expectBadField, useReceiver } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";

const node = useNode();
const receiver = useReceiver();

let endpoint_id = "";
beforeEach(async () => {
  endpoint_id = (await node.post("/v1/endpoints", { url: receiver.url })).id;
});
const subscribe = (fields) => node.request("POST", "/v1/subscriptions", { endpoint_id, ...fields });
const subscriptions = () => node.all(`/v1/subscriptions?order=asc&endpoint_id=${endpoint_id}`);

test("a subscription is created with defaults, read, listed and deleted", async () => {
  const { status, body } = await subscribe();
  expect(status).toBe(201);
  expect(body).toMatchObject({
    id: expect.stringMatching(/^sub_[0-9a-z]+$/),
    endpoint_id,
    endpoint_url: receiver.url,
    event_type: "*",
    channel: null,
    retry_policy: null,
    timeout_ms: null,
    unordered: false,
    is_enabled: true,
  });
  const path = `/v1/subscriptions/${body.id}`;
  expect(await node.get(path)).toEqual(body);
  expect(await subscriptions()).toEqual([body]);
  expect((await node.request("DELETE", path)).status).toBe(204);
  for (const method of ["GET", "PATCH", "DELETE"]) expect((await node.request(method, path)).status).toBe(404);
});

test("it needs an endpoint that exists", async () => {
  expectBadField(await subscribe({ endpoint_id: null }), "endpoint_id");
  expect((await subscribe({ endpoint_id: "ep_none" })).status).toBe(404);
});

test.each([
  ...["", "order*", "*.paid", "a.*.b", ".*", "**", "a b"].map((event_type) => ["event_type", { event_type }]),
  ["channel", { channel: "c".repeat(256) }],
  ["timeout_ms", { timeout_ms: 0 }],
  ["is_enabled", { is_enabled: "maybe" }],
  ["retry_policy.base_ms", { retry_policy: { base_ms: 0 } }],
])("a bad %s is refused by create and update (%#)", async (field, fields) => {
  const { body } = await subscribe({ event_type: "a" });
  expectBadField(await subscribe(fields), field);
  expectBadField(await node.request("PATCH", `/v1/subscriptions/${body.id}`, fields), field);
  expect(await subscriptions()).toEqual([body]);
});

test("a duplicate is a 409, under a race and by an update too", async () => {
  const replies = await Promise.all(Array.from({ length: 8 }, () => subscribe({ event_type: "a" })));
  expect(replies.map(({ status }) => status).sort()).toEqual([201, ...Array(7).fill(409)]);
  const { body } = await subscribe({ event_type: "a", channel: "eu" });
  expect(await node.request("PATCH", `/v1/subscriptions/${body.id}`, { channel: null })).toMatchObject({
    status: 409,
    body: { error: "already_exists" },
  });
  expect((await subscriptions()).map(({ channel }) => channel)).toEqual([null, "eu"]);
});

test("an endpoint's event_types manages its subscriptions without a channel, and keeps those that stay", async () => {
  const path = `/v1/endpoints/${endpoint_id}`;
  const { body: kept } = await subscribe({ event_type: "kept", timeout_ms: 5 });
  const { body: onChannel } = await subscribe({ event_type: "dropped", channel: "eu" });
  await subscribe({ event_type: "dropped" });
  expect(await node.get(path)).toMatchObject({ event_types: ["kept", "dropped"], subscription_count: 3 });

  expect((await node.patch(path, { event_types: ["kept", "new.*", "new.*"] })).event_types).toEqual(["kept", "new.*"]);
  expect(await subscriptions()).toEqual([kept, onChannel, expect.objectContaining({ event_type: "new.*" })]);
  await node.patch(path, { event_types: [] });
  expect(await subscriptions()).toEqual([onChannel]);
});
