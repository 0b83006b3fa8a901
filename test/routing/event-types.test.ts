import { EventTypeService } from "../../gen/hookwright/v1/event_type_pb.js";
import { expectBadField, newProject } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { rpcClient } from "../support/rpc-clients.js";
import { testWithTeam } from "./harness.js";

const node = useNode();
const test = testWithTeam(node).concurrent;
const TYPES = "/v1/event-types";
const ORDER = { type: "object", required: ["items"], properties: { items: { items: { required: ["sku"] } } } };

test("every field is stored, changed alone, and reset by null", async ({ team, expect }) => {
  const fields = {
    display_name: "Paid",
    description: "Money came in",
    category: "orders",
    schema: '{ "type": "object" }',
    example_payload: '{"total": 100.00}',
    documentation_url: "https://example.com/paid",
    deprecated_message: "Use order.settled",
  };
  const reply = await team.request("POST", TYPES, { name: "order.paid", ...fields });
  const defaults = { is_enabled: true, is_deprecated: false, deprecated_at: null, subscription_count: 0 };
  expect(reply).toMatchObject({ status: 201, body: { ...fields, ...defaults, schema_version: 1 } });
  const path = `${TYPES}/${reply.body.id}`;
  expect([await team.get(path), await team.get(`${TYPES}/order.paid`)]).toEqual([reply.body, reply.body]);

  const expected = { ...fields };
  const changes = { schema: "true", example_payload: "[]", documentation_url: "https://example.com/new" };
  for (const field of Object.keys(fields)) {
    for (const value of [changes[field] ?? "new", null]) {
      expected[field] = value;
      expect(await team.patch(path, { [field]: value })).toMatchObject(expected);
    }
  }
});

test("a deprecated type keeps the time of that, and can still be published", async ({ team, expect }) => {
  await team.post(TYPES, { name: "old" });
  const { deprecated_at } = await team.patch(`${TYPES}/old`, { isDeprecated: true });
  expect(Date.parse(deprecated_at)).toBeGreaterThan(0);
  expect(await team.patch(`${TYPES}/old`, { is_deprecated: true })).toMatchObject({ deprecated_at });
  expect((await team.publish({ type: "old" })).type).toBe("old");
  expect(await team.patch(`${TYPES}/old`, { is_deprecated: false })).toMatchObject({ deprecated_at: null });
});

test("the list filters by category, state and text", async ({ team, expect }) => {
  await team.post(TYPES, { name: "order.paid", category: "orders" });
  await team.post(TYPES, { name: "orderXpaid", category: "orders", is_enabled: false });
  await team.post(TYPES, { name: "user.new", display_name: "Sign-up" });
  for (const [query, names] of [
    ["category=orders", ["orderXpaid", "order.paid"]],
    ["is_enabled=false", ["orderXpaid"]],
    ["category=orders&isEnabled=true", ["order.paid"]],
    ["search=R.PAID", ["order.paid"]],
    ["search=sign-", ["user.new"]],
    ["search=(%00", []],
  ]) {
    expect(await team.listed(`${TYPES}?${query}`, "name"), query).toEqual(names);
  }
});

test("bad settings are refused by field, and a taken name is a 409", async ({ team, expect }) => {
  for (const [field, value, position = ""] of [
    ["name", "order.*"],
    ["name", "hookwright.mine"],
    ["description", "x".repeat(1001)],
    ["documentation_url", "javascript:void(0)"],
    ["example_payload", "{"],
    ["schema", "{"],
    ["schema", { properties: { a: { type: "text" } } }, "/properties/a/type"],
    ["schema", { pattern: "(a)\\1" }, "/pattern"],
    ["schema", { $ref: `${team.receiver.url}/schema` }, "/$ref"],
  ]) {
    const reply = await team.request("POST", TYPES, { name: "a", [field]: value });
    expectBadField(reply, field);
    expect(reply.body.message).toContain(position);
  }
  expect(team.receiver.connections).toBe(0);
  const statuses = await Promise.all([1, 2, 3].map(() => team.statusOf("POST", TYPES, { name: "a" })));
  expect(statuses.sort()).toEqual([201, 409, 409]);
  expectBadField(await team.request("PATCH", `${TYPES}/a`, { schema: { type: 1 } }), "schema");
});

test.for([
  ["inline", ORDER],
  ["as text", JSON.stringify(ORDER)],
])("a schema given %s is enforced, with the path", async ([, schema], { team, expect }) => {
  await team.post(TYPES, { name: "order", schema });
  const send = (fields) => team.request("POST", "/v1/events", { type: "order", ...fields });
  expectBadField(await send({ payload: { items: [{ sku: 1 }, {}] } }), "payload.items[1].sku");
  expectBadField(await send({ payload: null, destination: team.receiver.url }), "payload");
  expectBadField(await send({ payload_bytes: "AA==", content_type: "image/png" }), "payload_bytes");
  expect(await team.listed("/v1/events")).toEqual([]);
  expect((await send({ payload: { items: [] } })).status).toBe(201);
});

test("only a new schema raises the version, and it holds for the next publish", async ({ team, expect }) => {
  await team.post(TYPES, { name: "n", schema: { type: "number" } });
  const original = { type: "n", payload: 1, idempotency_key: "k" };
  const { id } = await team.post("/v1/events", original);
  for (const [change, version, status] of [
    [{ description: "A number" }, 1, 201],
    [{ schema: { type: "number" } }, 1, 201],
    [{ schema: { type: "string" } }, 2, 400],
    [{ schema: null }, 3, 201],
  ]) {
    expect((await team.patch(`${TYPES}/n`, change)).schema_version).toBe(version);
    expect(await team.statusOf("POST", "/v1/events", { type: "n", payload: 1 })).toBe(status);
    expect((await team.post("/v1/events", original)).id).toBe(id);
  }
});

test("a batch refuses only its bad events, and unknown types only if the project says so", async ({ team, expect }) => {
  const events = ["order", "off", "unknown", undefined, "free"].map((type) => ({ type, payload: {} }));
  for (const [api, unknown] of [
    [team, []],
    [await newProject(node, { require_event_types: true }), ["type"]],
  ]) {
    await api.post(TYPES, { name: "order", schema: ORDER });
    await api.post(TYPES, { name: "off", is_enabled: false });
    await api.post(TYPES, { name: "free" });
    const { results } = await api.post("/v1/events/batch", { events });
    const fields = results.map(({ error }) => Object.keys(error?.details ?? {}));
    expect(fields).toEqual([["payload.items"], ["type"], unknown, unknown, []]);
  }
});

test("deleting a type deletes the subscriptions to exactly that type", async ({ team, expect }) => {
  const { id } = await team.post(TYPES, { name: "order.paid" });
  await team.subscriber("by-id", { event_type_id: id });
  await team.endpoint("by-name", { event_types: ["order.paid"] });
  await team.endpoint("prefix", { event_types: ["order.*"] });
  expect((await team.get(`${TYPES}/${id}`)).subscription_count).toBe(2);
  expect([await team.statusOf("DELETE", `${TYPES}/${id}`), await team.statusOf("DELETE", `${TYPES}/${id}`)]).toEqual([
    204, 404,
  ]);
  expect(await team.listed("/v1/subscriptions", "event_type")).toEqual(["order.*"]);
  expect(await team.reached({ type: "order.paid" })).toEqual(["prefix"]);
});

test("over gRPC, a mask resets a field", async ({ team, expect }) => {
  const types = rpcClient(EventTypeService, team);
  await types.createEventType({ name: "a", category: "c", schema: "true" });
  const { eventType } = await types.updateEventType({ id: "a", updateMask: { paths: ["schema"] } });
  expect([eventType.category, eventType.schema, eventType.schemaVersion]).toEqual(["c", undefined, 2]);
});
