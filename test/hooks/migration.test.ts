// Calls as the clients of five other services make them, with only URLs, ids and the key changed.
import { once } from "node:events";
import http from "node:http";
import { describe, expect } from "vitest";
import { idsOf } from "../deliver/harness.js";
import { createApi } from "../support/api.js";
import { newProject } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { ADMIN_KEY } from "../support/installation.js";
import { countTo } from "../support/traffic.js";
import { createHook, hookTestOn, JSON_TYPE, send } from "./harness.js";

const node = useNode();
const test = hookTestOn(node);
const TIME = expect.stringMatching(/^\d{4}-.+Z$/);
const idWith = (prefix) => expect.stringMatching(`^${prefix}_`);
const bearer = ({ key }) => ({ Authorization: `Bearer ${key}`, ...JSON_TYPE });
const patchProject = ({ project }, fields) => createApi(node.url, ADMIN_KEY).patch(`/v1/projects/${project}`, fields);
const hugeText = "x".repeat(256 * 1024);

describe.concurrent("HookCastle", () => {
  test("an event is sent, read, listed and replayed", async ({ rig, expect }) => {
    const api = await newProject(node);
    const receiver = await rig.receive();
    const destination = `${receiver.url}/hook`;
    const payload = '{ "event": "user.created", "user_id": "u_42" }';
    const body = `{\n"destination": "${destination}",\n"payload": ${payload}\n}`;
    const post = (client) => send(`${node.url}/v1/events`, body, bearer(client));
    const receipt = { id: idWith("evt"), status: "queued", destination, created_at: TIME, attempts: 0 };
    expect(await post(api.test)).toMatchObject({ status: 201, body: { ...receipt, status: "skipped" } });
    const reply = await post(api);
    expect(reply).toMatchObject({ status: 201, headers: { "content-type": "application/json" }, body: receipt });

    const path = `/v1/events/${reply.body.id}`;
    const attempt = { at: TIME, response_status: 200, duration_ms: expect.any(Number) };
    await expect
      .poll(() => api.get(path))
      .toMatchObject({
        ...{ status: "delivered", destination, payload: JSON.parse(payload), attempts: 1, last_attempt: attempt },
        log: [{ ...attempt, result: "http_2xx", response_headers: expect.any(Object) }],
      });
    expect((await api.get("/v1/events?status=failed&limit=20")).data).toEqual([]);
    const replay = await api.post(`${path}/replay`);
    expect(await receiver.awaitArrivals(2)).toMatchObject(
      [reply.body, replay].map(({ id }) => ({ id, text: payload })),
    );
  });
});

describe.concurrent("HookSift", () => {
  const DATA = '{ "order_id": "o_5521", "amount": 4900, "currency": "usd" }';
  const EVENT = `{\n"type": "orders.paid",\n"data": ${DATA}\n}`;
  const urlOf = ({ project }, base = node.url) => `${base}/dispatch/tenant/${project}/channel/orders`;
  const dispatch = (api, body = EVENT, headers = {}) => send(urlOf(api), body, { ...bearer(api), ...headers });

  test.for(["", "/v1"])("a dispatch to '%s' is fanned out once", async (version, { rig, expect }) => {
    const api = await newProject(node);
    const receiver = await rig.receive();
    for (const channel of ["orders", "orders", "orders", undefined, "refunds"]) {
      const { id } = await api.post("/v1/endpoints", { url: receiver.url });
      await api.post("/v1/subscriptions", { endpoint_id: id, event_type: "orders.paid", channel });
    }
    const headers = { ...bearer(api), "Hooksift-Idempotency-Key": "evt_9Fh2kQ" };
    for (const _ of countTo(2)) {
      const { status, body } = await send(urlOf(api, node.url + version), EVENT, headers);
      const [event, ...others] = await api.all("/v1/events");
      expect([status, others, event.order_key]).toEqual([202, [], "orders"]);
      expect(body).toEqual({ dispatch_id: event.id, channel: "orders", endpoints: 4, status: "queued" });
    }
    expect((await receiver.awaitArrivals(4)).map(({ text }) => text)).toEqual(Array(4).fill(DATA));
  });

  test("dedupe_key wins over the header, and order_key over the channel", async ({ expect }) => {
    const api = await newProject(node);
    const body = (data) => JSON.stringify({ type: "a", data, dedupe_key: "d", order_key: "o" });
    for (const key of ["1", "2"]) await dispatch(api, body({}), { "Hooksift-Idempotency-Key": key });
    expect(await api.all("/v1/events")).toMatchObject([{ idempotency_key: "d", order_key: "o" }]);
    expect((await dispatch(api, body({ other: 1 }))).status).toBe(409);
  });

  test.for([
    ["an unknown key", 401, EVENT, { Authorization: "Bearer nothing" }],
    ["no key", 401, EVENT, { Authorization: "" }],
    ["no type", 422, '{"data":{}}', {}, "type"],
    ["no data", 422, '{"type":"a"}', {}, "data"],
    ["broken JSON", 422, '{"type":', {}],
    ["a form's content type", 422, EVENT, { "Content-Type": "application/x-www-form-urlencoded" }],
    ["too much data", 413, `{"type":"a","data":"${hugeText}"}`, {}, "data"],
  ])("%s is a %i", async ([, status, body, headers, field], { expect }) => {
    const reply = await dispatch({ ...node, project: "default" }, body, headers);
    expect([reply.status, Object.keys(reply.body.details)]).toEqual([status, field ? [field] : []]);
  });

  test("the root, another tenant and a disabled one are 403, and the rate limit 429", async ({ expect }) => {
    const api = await newProject(node, { rate_limit_per_second: 1 });
    expect((await fetch(node.url)).status).toBe(403);
    expect((await dispatch({ ...api, project: "default" })).status).toBe(403);
    await expect.poll(() => dispatch(api)).toMatchObject({ status: 429, headers: { "retry-after": "1" } });
    await patchProject(api, { is_disabled: true });
    expect((await dispatch(api)).status).toBe(403);
  });

  test("a node that is stopping answers 503, to a dispatch and to a hook's sender", async ({ expect }) => {
    const stopping = await node.installation.startNode({ HOOKWRIGHT_ROLE: "api" });
    const headers = { ...bearer(node), Expect: "100-continue" };
    const urls = [urlOf({ project: "default" }, stopping.url), (await createHook(stopping)).url];
    const requests = urls.map((url) => http.request(url, { method: "POST", headers }));
    await Promise.all(requests.map((request) => once(request, "continue")));
    void stopping.stop();
    const isReady = () =>
      fetch(`${stopping.url}/readyz`).then(
        ({ ok }) => ok,
        () => false,
      );
    await expect.poll(isReady).toBe(false);
    const responses = await Promise.all(
      requests.map(async (request) => (await once(request.end(EVENT), "response"))[0]),
    );
    expect(responses.map((each) => [each.resume().statusCode, each.headers["retry-after"]])).toEqual(
      urls.map(() => [503, "1"]),
    );
  });
});

describe.concurrent("Hookbase", () => {
  const PAYLOAD = '{\n"orderId": "ord_123",\n"customerId": "cus_456",\n"amount": 99.99\n}';
  const labels = { region: "us-west", priority: "high" };
  const EVENT = `{"eventType": "order.created", "payload": ${PAYLOAD},
    "idempotencyKey": "order-created-ord_123", "labels": ${JSON.stringify(labels)}}`;
  const urlOf = ({ project }) => `${node.url}/api/organizations/${project}/send-event`;
  const sendEvent = (api, fields, headers = {}) => {
    const body = JSON.stringify({ eventType: "order.created", payload: {}, ...fields });
    return send(urlOf(api), body, { ...bearer(api), ...headers });
  };

  test("an event goes to every application, or to the one target that it names", async ({ rig, expect }) => {
    const api = await newProject(node);
    const receiver = await rig.receive();
    const endpoints = [];
    for (const name of ["a", "b", "c"]) {
      const application_id = (await api.post("/v1/applications", { name, external_id: name })).id;
      const fields = { application_id, url: `${receiver.url}/${name}`, event_types: ["order.created"] };
      endpoints.push({ id: (await api.post("/v1/endpoints", fields)).id, url: fields.url });
    }
    const reply = await send(urlOf(api), EVENT, bearer(api));
    expect(reply.status).toBe(200);
    const receipt = { eventId: idWith("evt"), messagesQueued: 3, endpoints: expect.arrayContaining(endpoints) };
    expect(reply.body).toEqual({ data: receipt });
    expect((await send(urlOf(api), EVENT, { "x-api-key": api.key, ...JSON_TYPE })).body).toEqual(reply.body);
    expect((await receiver.awaitArrivals(3)).map(({ text }) => text)).toEqual(Array(3).fill(PAYLOAD));
    expect(await api.all("/v1/events")).toMatchObject([{ labels }]);

    expect((await sendEvent(api, { applicationId: "b" })).body.data.endpoints).toEqual([endpoints[1]]);
    const { data } = (await sendEvent(api, { endpointId: endpoints[2].id, metadata: { by: "me" } })).body;
    expect(data.endpoints).toEqual([endpoints[2]]);
    expect((await api.get(`/v1/events/${data.eventId}`)).metadata).toEqual({ by: "me" });
  });

  test.for([
    ["no type", 400, "Invalid input", { eventType: undefined }],
    ["a type that cannot be one", 400, "Invalid input", { eventType: "two words" }],
    ["no payload", 400, "Invalid input", { payload: undefined }],
    ["an unknown key", 401, "Unauthorized", {}, { Authorization: "Bearer nothing" }],
    ["an unknown application", 404, "Not found", { applicationId: "nobody" }],
    ["too large a payload", 413, "Payload too large", { payload: hugeText }],
    ["plain text", 415, "Invalid Content-Type", {}, { "Content-Type": "text/plain" }],
  ])("%s is a %i", async ([, status, error, fields, headers], { expect }) => {
    const reply = await sendEvent({ ...node, project: "default" }, fields, headers);
    expect(reply).toMatchObject({ status, body: { error, message: expect.any(String), details: expect.any(Object) } });
  });

  test("the catalogue, a reused key and the limits are refused in its words", async ({ expect }) => {
    const api = await newProject(node, { require_event_types: true, monthly_event_quota: 1 });
    await api.post("/v1/event-types", { name: "off", is_enabled: false });
    await api.post("/v1/event-types", { name: "order.created", schema: { type: "object" } });
    const refusalOf = async (fields) => {
      const { status, body } = await sendEvent(api, fields);
      return `${status} ${body.error}`;
    };
    for (const eventType of ["off", "unknown"]) expect(await refusalOf({ eventType })).toBe("404 Event type not found");
    expect(await refusalOf({ payload: 1 })).toBe("400 Invalid input");
    await sendEvent(api, { idempotencyKey: "k" });
    expect(await refusalOf({ idempotencyKey: "k", payload: { a: 1 } })).toBe("409 Conflict");
    expect(await refusalOf({})).toBe("429 Monthly limit exceeded");
    await patchProject(api, { rate_limit_per_second: 1 });
    await expect.poll(() => refusalOf({})).toBe("429 Rate limit exceeded");
    const { headers } = await sendEvent(api, {});
    expect(headers).toMatchObject({
      "x-ratelimit-limit": "1",
      "x-ratelimit-remaining": "0",
      "x-ratelimit-reset": expect.stringMatching(/^\d+$/),
    });
    await patchProject(api, { is_disabled: true });
    expect(await refusalOf({})).toBe("403 Forbidden");
  });
});

describe.concurrent("Hook Relay", () => {
  test("a request names one target or several, and its receipt finds the deliveries", async ({ rig, expect }) => {
    const receiver = await rig.receive();
    const hook = await createHook(node, { direction: "outbound" });
    const [a, b] = [`${receiver.url}/one`, `${receiver.url}/two`];
    const one = await hook.send('{"msg":"hi"}', { ...JSON_TYPE, HR_TARGET_URL: receiver.url });
    const two = await send(`${hook.url}/customer1`, '{"msg":"hi"}', {
      ...JSON_TYPE,
      HR_TARGET_URLS: `["${a}", "${b}"]`,
    });
    expect([one.status, one.body]).toEqual([200, { id: idWith("dlv") }]);
    expect([two.status, two.body]).toEqual([200, { ids: [idWith("dlv"), idWith("dlv")] }]);
    for (const [index, id] of [one.body.id, ...two.body.ids].entries()) {
      const url = [receiver.url, a, b][index];
      await rig.until(`/v1/deliveries/${id}`, { status: "delivered", url, attempts: 1, payload: { msg: "hi" } });
    }
    const listed = (query) => node.all(`/v1/deliveries?hook_id=${hook.id}&order=asc&${new URLSearchParams(query)}`);
    expect(idsOf(await listed({ stream: "customer1", started_at: "P8D" }))).toEqual(two.body.ids);
    expect(await listed({ started_at: "2021-12-14 14:14:08.000000000 -08:00" })).toHaveLength(3);
    expect(await listed({ started_at: "2021-12-10T00:00/2021-12-12T00:00" })).toEqual([]);
  });
});

describe.concurrent("HookDeploy", () => {
  test("requests are listed and read", async ({ relay, rig, expect }) => {
    const { hook, receiver } = await relay();
    const headers = { "content-type": "application/json", "user-agent": "Stripe/1.0" };
    await hook.send(JSON.stringify("x".repeat(1022)), headers);
    const request = {
      ...{ id: idWith("req"), endpoint_id: hook.id, organization_id: "default", method: "POST", headers, query: {} },
      ...{ content_type: "application/json", body_size_bytes: 1024, source_ip: "127.0.0.1", created_at: TIME },
      ...{ forward_url: receiver.url, forward_attempted_at: TIME, forward_status_code: 200, forward_error: null },
      ...{ forward_response_time_ms: expect.any(Number), body_url: expect.any(String), body_note: null },
    };
    const path = `/v1/endpoints/${hook.id}/requests`;
    const { data } = await rig.until(`${path}?limit=10`, { data: [request], pagination: { next_cursor: null } });
    expect(await node.request("GET", `${path}/${data[0].id}`)).toMatchObject({ status: 200, body: { data: request } });
  });

  test("`before` pages back in time", async ({ expect }) => {
    const hook = await createHook(node);
    const ids = [];
    for (const _ of countTo(52)) ids.unshift((await hook.send()).body.id);
    const path = `/v1/endpoints/${hook.id}/requests`;
    const first = await node.get(`${path}?limit=50`);
    const second = await node.get(`${path}?limit=50&before=${first.pagination.next_cursor}`);
    expect([idsOf(first.data), first.pagination.next_cursor]).toEqual([ids.slice(0, 50), ids[49]]);
    expect([idsOf(second.data), second.pagination.next_cursor]).toEqual([ids.slice(50), null]);
    expect((await node.get(path)).data).toHaveLength(50);

    const statusOf = async (rest) => (await node.request("GET", path + rest)).status;
    expect(await Promise.all(["?limit=101", "?before=x", "/req_none"].map(statusOf))).toEqual([400, 400, 404]);
    expect((await fetch(node.url + path)).status).toBe(401);
  });
});
