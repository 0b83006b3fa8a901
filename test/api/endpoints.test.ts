import { expect, test } from "vitest";
import { expectBadField, newProject, useReceiver } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";

const node = useNode();
const receiver = useReceiver();
const create = (fields, api = node) => api.post("/v1/endpoints", { url: receiver.url, ...fields });

test("a new endpoint has the defaults, and shows its secret only once", async () => {
  const { status, body } = await node.request("POST", "/v1/endpoints", { url: ` ${receiver.url}/hook\n` });
  expect(status).toBe(201);
  expect(body).toMatchObject({
    id: expect.stringMatching(/^ep_[0-9a-z]+$/),
    url: `${receiver.url}/hook`,
    secret: expect.stringMatching(/^whsec_[\w+/]{43}=$/),
    secret_prefix: body.secret.slice(0, 12),
    secret_version: 1,
    state: "active",
    event_types: [],
    timeout_ms: 30_000,
    max_concurrency: 64,
    signature_header: "Hookwright-Signature",
    retry_policy: { schedule: [30, 120, 600, 1800, 3600, 7200, 14400, 21600], max_attempts: 12, retry_on_4xx: true },
    circuit: { failure_threshold: 5, success_threshold: 2, cooldown_seconds: 60 },
    circuit_state: "closed",
    is_verified: false,
    avg_response_time_ms: null,
  });
  expect(await node.get(`/v1/endpoints/${body.id}`)).toEqual({ ...body, secret: null });
  expect((await node.get("/v1/endpoints?limit=1")).data).toEqual([{ ...body, secret: null }]);
});

test("every setting reads back as it was given", async () => {
  const settings = {
    description: "Zoë's shop",
    event_types: ["b.*", "a"],
    state: "paused",
    state_reason: "moving house",
    headers: [{ name: "X-Team", value: "blue" }],
    timeout_ms: 120_000,
    max_concurrency: 1,
    retry_policy: { schedule: [0, 0.5], max_attempts: 100, dead_letter: false, pause_on_exhaustion: true },
    circuit: { failure_threshold: 0, success_threshold: 1, cooldown_seconds: 5 },
    signature_header: "X-Signature",
    event_id_header: "X-Event",
  };
  const created = await create({ ...settings, secret: "our own" });
  expect(created).toMatchObject({ secret: "our own", secret_prefix: "", subscription_count: 2 });
  expect(await node.get(`/v1/endpoints/${created.id}`)).toMatchObject(settings);
});

test.each([
  ["url", { url: "" }],
  ["url", { url: null }],
  ["url", { url: "127.0.0.1/hook" }],
  ["url", { url: "file:///hook" }],
  ["url", { url: "http://127.0.0.1:99999/" }],
  ["url", { url: "http://127.0.0.1/a\nb" }],
  ["url", { url: `http://127.0.0.1/${"a".repeat(8192)}` }],
  ["url", { url: "http://user:********@127.0.0.1/" }],
  ["description", { description: "d".repeat(501) }],
  ["state", { state: "asleep" }],
  ["state", { state: "unspecified" }],
  ["state_reason", { state_reason: "while active" }],
  ["timeout_ms", { timeout_ms: 120_001 }],
  ["timeout_ms", { timeout_ms: 2 ** 40 }],
  ["max_concurrency", { max_concurrency: 0 }],
  ["event_types", { event_types: "a" }],
  ["event_types[1]", { event_types: ["a", "*.paid"] }],
  ["headers", { headers: { "X-Team": "blue" } }],
  ["headers", { headers: [{ name: "a b", value: "c" }] }],
  ["headers[0].colour", { headers: [{ colour: "red" }] }],
  ["headers.X-Token", { headers: [{ name: "X-Token", value: "********" }] }],
  ["retry_policy", { retry_policy: 3 }],
  ["retry_policy.max_attempts", { retry_policy: { max_attempts: 101 } }],
  ["retry_policy.schedule[1]", { retry_policy: { schedule: [1, -1] } }],
  ["retry_policy.backoff", { retry_policy: { schedule: [1], backoff: "linear" } }],
  ["retry_policy.tries", { retry_policy: { tries: 1 } }],
  ["circuit.cooldown_seconds", { circuit: { cooldown_seconds: 0 } }],
  ["signature_header", { signature_header: "webhook-id" }],
  ["event_id_header", { event_id_header: "Content-Type" }],
  ["event_id_header", { signature_header: "X-A", event_id_header: "x-a" }],
])("a bad %s is refused by create and update, and changes nothing (%#)", async (field, fields) => {
  const api = await newProject(node);
  const endpoint = await create({}, api);
  const body = { event_types: ["new"], ...fields };
  expectBadField(await api.request("POST", "/v1/endpoints", { url: receiver.url, ...body }), field);
  expectBadField(await api.request("PATCH", `/v1/endpoints/${endpoint.id}`, body), field);
  expect(await api.all("/v1/endpoints")).toEqual([{ ...endpoint, secret: null }]);
  expect(await api.all("/v1/subscriptions")).toEqual([]);
});

test("deleting an endpoint deletes its subscriptions, and a second time is a 404", async () => {
  const { id } = await create({ event_types: ["a", "b"] });
  expect(await node.request("DELETE", `/v1/endpoints/${id}`)).toMatchObject({ status: 204, text: "" });
  expect(await node.all(`/v1/subscriptions?endpoint_id=${id}`)).toEqual([]);
  for (const method of ["GET", "PATCH", "DELETE"]) {
    expect((await node.request(method, `/v1/endpoints/${id}`)).status).toBe(404);
  }
});

test("pause and resume may be repeated", async () => {
  const path = `/v1/endpoints/${(await create()).id}`;
  const paused = { state: "paused", state_reason: "deploying" };
  expect(await node.post(`${path}/pause`, { reason: "deploying" })).toMatchObject(paused);
  expect(await node.post(`${path}/pause`)).toMatchObject(paused);
  expect(await node.post(`${path}/resume`)).toMatchObject({ state: "active", state_reason: null });
  expect(await node.post(`${path}/resume`)).toMatchObject({ state: "active" });
});

test("each rotation gives a new secret, of an endpoint or of the project", async () => {
  for (const path of [`/v1/endpoints/${(await create()).id}/rotate-secret`, "/v1/signing-secret/rotate"]) {
    const before = Date.now();
    const second = await node.post(path);
    expect(second).toMatchObject({ secret: expect.stringMatching(/^whsec_/), secret_version: 2 });
    expect(Date.parse(second.previous_secret_expires_at) - 3_600_000).toSatisfy(
      (at) => at >= before && at <= Date.now(),
    );
    expect(await node.post(path, { secret: "ours" })).toMatchObject({ secret: "ours", secret_version: 3 });
    expectBadField(await node.request("POST", path, { grace_period_seconds: 86_401 }), "grace_period_seconds");
    expectBadField(await node.request("POST", path, { secret: "" }), "secret");
  }
  expect(await node.get("/v1/signing-secret")).toMatchObject({ secret: "ours", secret_version: 3 });
});
