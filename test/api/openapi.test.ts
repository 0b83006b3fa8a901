import { Ajv2020 } from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { beforeAll, expect, test } from "vitest";
import { awaitEvent, awaitFields, ownReceiver, useNode } from "../support/fixtures.js";
import { ADMIN_KEY } from "../support/installation.js";

const node = useNode();
const ajv = addFormats(new Ajv2020({ strict: false, allErrors: true, inlineRefs: false }));
const pointer = (...steps) => `api#/${steps.map((step) => encodeURIComponent(step.replaceAll("/", "~1"))).join("/")}`;
const JSON_SCHEMA = ["content", "application/json", "schema"];
let api: { openapi: string; paths: object };

beforeAll(async () => {
  api = await (await fetch(`${node.url}/openapi.json`)).json();
  // Replies are closed here, so that a field which the document lacks is found.
  const closed = JSON.parse(JSON.stringify(api), (_name, value) =>
    value?.type === "object" && value.properties ? { additionalProperties: false, ...value } : value,
  );
  ajv.addSchema(closed, "api");
});

function problemsOf(schema: string, value: unknown) {
  const validate = ajv.getSchema(schema);
  return validate(value) ? [] : validate.errors;
}

const bodyProblems = (verb, route, body) =>
  problemsOf(pointer("paths", route, verb, "requestBody", ...JSON_SCHEMA), body);

/** Calls a route, and holds the reply to the document, and the body too if it was accepted. */
async function call(verb: string, route: string, { id = "", query = "", body, headers } = {}) {
  const path = route.replace(/\{\w+\}/g, id) + query;
  const reply = await node.request(verb.toUpperCase(), path, body, headers);
  const described = api.paths[route][verb].responses[reply.status];
  expect(described, `${verb} ${path} answered ${reply.status}`).toBeDefined();
  if (reply.status === 204) return reply;
  const place = described.$ref?.split("/").slice(1) ?? ["paths", route, verb, "responses", String(reply.status)];
  expect(problemsOf(pointer(...place, ...JSON_SCHEMA), reply.body), `${verb} ${path}`).toEqual([]);
  if (body && reply.status < 300) expect(bodyProblems(verb, route, body)).toEqual([]);
  return reply;
}

async function succeed(...args) {
  const reply = await call(...args);
  expect(reply.status, reply.text).toBeLessThan(300);
  return reply.body;
}

test("is served without a key", () => {
  expect(api.openapi).toBe("3.1.0");
  expect(api.paths["/v1/sessions"].post.security).toEqual([]);
});

test("real requests and replies meet it", async () => {
  const { url } = await ownReceiver(({ text }) => (text === "0" ? 500 : 200));
  const create = (route, body) => succeed("post", route, { body });
  const endpoint = await create("/v1/endpoints", { url, event_types: ["a"], retry_policy: { max_attempts: 1 } });
  await succeed("patch", "/v1/endpoints/{id}", { id: endpoint.id, body: { retry_policy: { base_ms: null } } });
  const labelled = await create("/v1/events", { type: "a", payload: { n: 1 }, labels: { k: "v" }, metadata: { m: 1 } });
  const listed = await create("/v1/events", { payload: null, destination: [url, `${url}/2`] });
  const dead = await create("/v1/events", { type: "a", payload: 0 });
  await create("/v1/events", { payload_bytes: "AA==", content_type: "a/b", destination: url });
  expect((await create("/v1/events/batch", { events: [{ payload: 1 }, {}] })).refused).toBe(1);
  await create("/v1/applications", { name: "a" });
  await create("/v1/event-types", { name: "b", schema: { type: "object" } });
  const hook = await create("/v1/hooks", { name: "a" });
  await fetch(hook.url, { method: "POST", body: "{}" });
  await awaitFields(node, `/v1/hooks/${hook.id}/requests`, { data: [{}] });
  await awaitEvent(node, listed.id, "delivered");
  await awaitEvent(node, dead.id, "failed");

  const filtered = await succeed("get", "/v1/events", { query: "?labels[k]=v" });
  expect(filtered.data.map(({ id }) => id)).toEqual([labelled.id]);
  await succeed("get", "/v1/hooks/{id}/requests", { id: hook.id });
  await succeed("get", "/v1/endpoints/{hook_id}/requests", { id: hook.id });
  await succeed("get", "/v1/analytics/endpoints/{id}", { id: endpoint.id });
  const headers = { authorization: `Bearer ${ADMIN_KEY}` };
  for (const [route, { get }] of Object.entries(api.paths)) {
    if (!get || /\{|\/(stream|export|portal)$|^\/v1\/user\b/.test(route)) continue;
    const { data } = await succeed("get", route, { headers });
    if (!api.paths[`${route}/{id}`]?.get) continue;
    for (const { id } of data) await succeed("get", `${route}/{id}`, { id, headers });
  }
  expect((await call("delete", "/v1/endpoints/{id}", { id: endpoint.id })).status).toBe(204);
});

test("every route with an id answers as described when there is no such thing", async () => {
  for (const [route, operations] of Object.entries(api.paths)) {
    for (const verb of route.includes("{") ? Object.keys(operations) : []) {
      expect((await call(verb, route, { id: "absent" })).status).toBeGreaterThanOrEqual(400);
    }
  }
});

test.each([
  ["/v1/endpoints", {}],
  ["/v1/endpoints", { url: "http://127.0.0.1:9", retry_policy: { max_attempts: 101 } }],
  ["/v1/endpoints", { url: "http://127.0.0.1:9", retry_policy: { backoff: "sideways" } }],
  ["/v1/events", { payload_json: "1" }],
  ["/v1/events", { payload: 1, destination: [] }],
  ["/v1/events", { payload: 1, labels: { "": "v" } }],
  ["/v1/events", { payload: 1, channel: "c".repeat(256) }],
  ["/v1/events/batch", { events: [] }],
])("it and the server both refuse case %# of %s", async (route, body) => {
  expect(bodyProblems("post", route, body)).not.toEqual([]);
  expect((await call("post", route, { body })).status).toBe(400);
});

test("names the headers that a route reads", () => {
  const headersOf = (route) => api.paths[route].post.parameters.flatMap(({ $ref }) => $ref?.split("/").at(-1) ?? []);
  expect(headersOf("/v1/events/batch")).toEqual(["Hookwright-Project", "Hookwright-Mode", "Idempotency-Key"]);
  expect(headersOf("/v1/projects")).toEqual([]);
});

test("describes a stream's lines", async () => {
  const route = "/v1/deliveries/stream";
  const response = await fetch(node.url + route, { headers: { "x-api-key": node.key } });
  const reader = response.body.getReader();
  const line = JSON.parse(Buffer.from((await reader.read()).value).toString());
  await reader.cancel();
  const content = ["content", response.headers.get("content-type"), "schema"];
  expect(problemsOf(pointer("paths", route, "get", "responses", "200", ...content), line)).toEqual([]);
});
