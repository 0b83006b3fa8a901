import { describe, expect, test } from "vitest";
import { expectBadField, useReceiver } from "../support/api-fixtures.js";
import { awaitEvent, awaitFields, useNode } from "../support/fixtures.js";

const node = useNode();
const receiver = useReceiver();
const UTC_TIME = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/);

describe("REST JSON", () => {
  test("is a bare object in snake case, with words for enums and null for what is unset", async () => {
    const reply = await node.request("POST", "/v1/events", { payload: {}, orderKey: "k", idempotency_key: "i" });
    expect([reply.status, reply.headers.get("content-type")]).toEqual([201, "application/json"]);
    expect(reply.body).toMatchObject({
      id: expect.stringMatching(/^evt_[0-9a-z]+$/),
      status: "skipped",
      order_key: "k",
      idempotency_key: "i",
      type: null,
      destination: null,
      metadata: null,
      deliver_at: null,
      last_attempt: null,
      labels: {},
      log: [],
      attempts: 0,
      created_at: UTC_TIME,
    });
    expect(Object.keys(reply.body).filter((name) => !/^[a-z_]+$/.test(name))).toEqual([]);
  });

  test("writes 64-bit counts as numbers", async () => {
    const { id } = await node.post("/v1/endpoints", { url: receiver.url });
    await node.post("/v1/events", { endpoint_id: id, payload: 1 });
    const endpoint = await awaitFields(node, `/v1/endpoints/${id}`, { is_verified: true });
    expect(endpoint).toMatchObject({ total_attempts: 1, total_failures: 0, last_success_at: UTC_TIME });
  });

  test("takes camel case at any depth and in the query, and enums in any spelling", async () => {
    const body = { url: receiver.url, state: "PAUSED", retryPolicy: { retryOn4xx: false, backoff: "BACKOFF_LINEAR" } };
    const endpoint = await node.post("/v1/endpoints", { ...body, eventTypes: ["a"] });
    expect(endpoint).toMatchObject({ state: "paused", retry_policy: { retry_on_4xx: false, backoff: "linear" } });
    expect((await node.get(`/v1/subscriptions/?endpointId=${endpoint.id}&isEnabled=true`)).data).toHaveLength(1);
  });

  test("has one shape for every list", async () => {
    expect(await node.get("/v1/dlq")).toEqual({ data: [], pagination: { next_cursor: null, has_more: false } });
  });
});

describe("a REST error", () => {
  test.each([
    ["POST", "/v1/events", "{", 400, "invalid_argument", /not valid JSON/],
    ["POST", "/v1/events", "😀", 400, "invalid_argument", /not valid JSON/],
    ["POST", "/v1/events", "[]", 400, "invalid_argument", /must be a JSON object/],
    ["POST", "/v1/events", "null", 400, "invalid_argument", /must be a JSON object/],
    ["POST", "/v1/events?type=a", '{"payload":1}', 400, "invalid_argument", /not in the query/],
    ["GET", "/v1/events/evt_none", undefined, 404, "not_found", /no event .*evt_none/],
    ["GET", "/v1/events/%00%F0%9F%98%80", undefined, 404, "not_found", /no event/],
    ["GET", "/v1/events/%zz", undefined, 404, "not_found", /no route/],
    ["GET", "/v2/events", undefined, 404, "not_found", /no route GET \/v2\/events/],
    ["PUT", "/v1/events", "{}", 404, "not_found", /takes GET or POST/],
  ])("for %s %s %s is a %i", async (method, path, body, status, error, message) => {
    const reply = await node.request(method, path, body);
    expect(reply.status).toBe(status);
    expect(reply.body).toEqual({ error, message: expect.stringMatching(message), details: {} });
  });

  test("for an action that the state forbids is a 409", async () => {
    const { id } = await node.post("/v1/events", { destination: receiver.url, payload: 1 });
    await awaitEvent(node, id, "delivered");
    expect(await node.request("POST", `/v1/events/${id}/cancel`)).toMatchObject({
      status: 409,
      body: { error: "failed_precondition", message: expect.stringContaining("delivered") },
    });
  });

  test("lists every field that breaks a rule", async () => {
    const { body } = await node.request("POST", "/v1/endpoints", { timeout_ms: 0, circuit: { success_threshold: 0 } });
    expect(Object.keys(body.details).sort()).toEqual(["circuit.success_threshold", "timeout_ms", "url"]);
  });

  test("names an unknown query parameter", async () => {
    expectBadField(await node.request("GET", "/v1/events?colour=red"), "colour");
  });

  const manyOf = (count) => Object.fromEntries(Array.from({ length: count }, (_, n) => [`k${n}`, "v"]));
  test.each([
    ["payload", { payload: undefined }],
    ["colour", { colour: "red" }],
    ["__proto__", JSON.parse('{"__proto__":{}}')],
    ["type", { type: 5 }],
    ["type", { type: "order paid" }],
    ["type", { type: "order.*" }],
    ["type", { type: "bestellung.geändert" }],
    ["channel", { channel: "c".repeat(256) }],
    ["order_key", { order_key: { $ne: "" } }],
    ["labels", { labels: ["a"] }],
    ["labels", { labels: manyOf(21) }],
    ["labels.a", { labels: { a: 1 } }],
    ["metadata", { metadata: "text" }],
    ["metadata", { metadata: { a: "x".repeat(16 * 1024) } }],
    ["metadata", { metadata: { id: 2 ** 53 } }],
    ["headers", { headers: manyOf(51) }],
    ["content_type", { content_type: "a\r\nb: c" }],
    ["deliver_at", { deliver_at: "tomorrow" }],
    ["deliver_at", { deliver_at: new Date(Date.now() + 31 * 86_400_000) }],
    ["deliver_at", { deliver_at: new Date(), order_key: "k" }],
    ["destination", { destination: "" }],
    ["destination", { destination: [] }],
    ["destination", { destination: "/hook" }],
    ["destination[0]", { destination: ["ftp://127.0.0.1/"] }],
    ["destination", { destination: Array(101).fill("x") }],
    ["destination", { destination: "x", endpoint_id: "ep_x" }],
    ["destinations", { destinations: ["x"] }],
  ])("names %s in a publish (%#)", async (field, fields) => {
    expectBadField(await node.request("POST", "/v1/events", { payload: 1, ...fields }), field);
  });
});
