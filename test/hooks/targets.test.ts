// Where a hook's requests go, and what its settings do.
import { sign } from "@octokit/webhooks-methods";
import { describe } from "vitest";
import { failing, idsOf, LONG_WAIT, ONE_ATTEMPT } from "../deliver/harness.js";
import { passesBoth, passesStandard } from "../deliver/verifiers.js";
import { expectBadField, newProject } from "../support/api-fixtures.js";
import { QUICK_RETRIES, useNode } from "../support/fixtures.js";
import { createHook, hookTestOn, JSON_TYPE, send } from "./harness.js";

const node = useNode();
const test = hookTestOn(node);
const pathsOf = (arrivals) => arrivals.map(({ path }) => path).sort();

describe.concurrent("targets", () => {
  test("each of several gets a delivery, at its URL as written", async ({ rig, expect }) => {
    const receiver = await rig.receive(({ path }) => (path === "/down" ? 500 : 200));
    const target_urls = [`${receiver.url}/down`, `http://u:p%40ss@127.0.0.1:${receiver.port}/up/?a=%7E`];
    const hook = await createHook(node, { target_urls, ...LONG_WAIT });
    expect(hook.target_urls[1]).toContain("u:********@");
    await node.patch(hook.path, { target_urls: hook.target_urls });
    const { body } = await send(`${hook.url}/stream?b=1`, "{}", { Authorization: "the sender's" });
    expect(body).toEqual({ ids: [expect.any(String), expect.any(String)] });
    await rig.until(`/v1/deliveries/${body.ids[0]}`, { status: "retrying" });
    await rig.until(`/v1/deliveries/${body.ids[1]}`, { status: "delivered" });
    expect(receiver.arrivals.map(({ path, headers }) => `${path} ${headers.authorization}`).sort()).toEqual([
      "/down the sender's",
      `/up/?a=%7E Basic ${btoa("u:p@ss")}`,
    ]);
  });

  test("with none, a request is only captured", async ({ expect }) => {
    const hook = await createHook(node);
    const { body } = await hook.send();
    expect(await hook.requests()).toMatchObject([{ id: body.id, delivery_ids: [], forward_url: null }]);
    expect(await hook.deliveries()).toEqual([]);
  });

  test("an outbound hook's headers win over its defaults, and are not passed on", async ({ relay, expect }) => {
    const { hook, receiver } = await relay({ direction: "outbound" });
    await hook.send();
    await hook.send("{}", { HR_TARGET_URL: `${receiver.url}/one` });
    await hook.send("{}", { "hr-target-url": `${receiver.url}/hyphens` });
    await hook.send("{}", { HR_TARGET_URLS: JSON.stringify([`${receiver.url}/a`, `${receiver.url}/b`]) });
    expect(await hook.deliveries()).toHaveLength(5);
    const arrivals = await receiver.awaitArrivals(5);
    expect(pathsOf(arrivals)).toEqual(["/", "/a", "/b", "/hyphens", "/one"]);
    expect(arrivals.flatMap(({ rawHeaders }) => rawHeaders).join()).not.toMatch(/hr.target|forwarded/i);
    expect(arrivals.every((arrival) => passesBoth(arrival, hook.secret))).toBe(true);
  });

  test("an inbound hook ignores those headers", async ({ relay, expect }) => {
    const { hook, receiver } = await relay();
    const headers = { HR_TARGET_URL: `${receiver.url}/elsewhere`, HR_TARGET_URLS: "not even a list" };
    await hook.send("{}", headers);
    expect(await hook.deliveries()).toMatchObject([{ url: receiver.url }]);
    const capturing = await createHook(node);
    expect((await capturing.send("{}", headers)).status).toBe(200);
    expect(await capturing.deliveries()).toEqual([]);
  });

  test("an outbound request with no usable target is refused", async ({ rig, expect }) => {
    const hook = await createHook(node, { direction: "outbound" });
    const { url } = await rig.receive();
    for (const headers of [{}, { HR_TARGET_URL: "" }, { HR_TARGET_URL: "nowhere" }])
      expectBadField(await hook.send("{}", headers), "HR_TARGET_URL");
    for (const list of ["[]", "[1]", '["nowhere"]', url, JSON.stringify(Array(101).fill(url))])
      expectBadField(await hook.send("{}", { HR_TARGET_URLS: list }), "HR_TARGET_URLS");
    expectBadField(await hook.send("{}", { HR_TARGET_URL: url, HR_TARGET_URLS: `["${url}"]` }), "HR_TARGET_URLS");
    expect(await hook.requests()).toEqual([]);
  });

  test.for(["HR_TARGET_URL", "HR-Target-URL"])(
    "an outbound request's idempotency key covers its body and %s",
    async (name, { relay, expect }) => {
      const { hook, receiver } = await relay({ direction: "outbound" });
      const post = (body, path) => hook.send(body, { "Idempotency-Key": "k", [name]: receiver.url + path });
      expect((await post("1", "/a")).body).toEqual((await post("1", "/a")).body);
      expect([(await post("2", "/a")).status, (await post("1", "/b")).status]).toEqual([409, 409]);
      expect(await hook.deliveries()).toHaveLength(1);
    },
  );

  test("a stream marks requests and deliveries", async ({ relay, expect }) => {
    const { hook } = await relay();
    const streams = { "": null, "/": null, "/a": "a", "/a/": "a", "/b/c": "b/c", "/%C3%BC%20.$%00": "ü .$\0" };
    for (const written of Object.keys(streams)) await send(hook.url + written);
    const expected = Object.values(streams).map((stream) => ({ stream }));
    expect(await hook.requests()).toMatchObject(expected);
    expect(await hook.deliveries()).toMatchObject(expected);
    expect(await node.all(`${hook.path}/requests?stream=a`)).toHaveLength(2);
    expect(await node.all(`/v1/deliveries?hook_id=${hook.id}&stream=b/c`)).toHaveLength(1);
    for (const bad of ["%ff", "s".repeat(256)]) expectBadField(await send(`${hook.url}/${bad}`), "stream");
  });

  test("a transform reshapes what they get, and not what is kept", async ({ relay, rig, expect }) => {
    const transform = await node.post("/v1/transforms", { name: "t", expression: "{n: order.id}" });
    const { hook, receiver } = await relay({ transform_id: transform.id });
    const body = '{"order":{"id":9007199254740993}}';
    const reply = await hook.send(body, { "Content-Type": "text/plain", "webhook-signature": "for the old body" });
    const [arrival] = await receiver.awaitArrivals(1);
    expect(arrival).toMatchObject({ text: '{"n":9007199254740993}', headers: { "content-type": "application/json" } });
    expect(passesBoth(arrival, hook.secret)).toBe(true);
    expect(await (await fetch((await hook.requestOf(reply)).body_url)).text()).toBe(body);
    const failed = { status: "dead", dlq_reason: "transform_failed", error: expect.stringMatching(/JSON/) };
    await rig.until(`/v1/deliveries/${(await hook.send("a=1")).body.id}`, failed);
  });

  test("report_url hears of every attempt, without what the target answered", async ({ relay, rig, expect }) => {
    const reports = await rig.receive();
    const statusOf = failing(2);
    const { hook } = await relay({ report_url: reports.url, ...QUICK_RETRIES }, (_arrival, response) => {
      response.writeHead(statusOf(), { "x-answer": "private" }).end("private");
    });
    const { id } = (await send(`${hook.url}/s`)).body;
    const arrivals = await reports.awaitArrivals(3);
    expect(arrivals.map(({ text }) => JSON.parse(text))).toMatchObject([
      { id, hook_id: hook.id, stream: "s", attempts: 1, status: "retrying", last_attempt: { result: "http_5xx" } },
      { id, attempts: 2, status: "retrying", completed_at: null },
      { id, attempts: 3, status: "delivered", completed_at: expect.any(String) },
    ]);
    expect(arrivals.map(({ text }) => text).join()).not.toContain("private");
    expect(passesBoth(arrivals[0], (await node.get("/v1/signing-secret")).secret)).toBe(true);
  });
});

describe.concurrent("publish: true", () => {
  test("makes an event of the provider's type, with the stream as its channel", async ({ rig, expect }) => {
    const api = await newProject(node);
    const receiver = await rig.receive();
    const subscribe = async (path, fields) => {
      const { id, secret } = await api.post("/v1/endpoints", { url: receiver.url + path });
      await api.post("/v1/subscriptions", { endpoint_id: id, ...fields });
      return secret;
    };
    const secret = await subscribe("/match", { event_type: "push", channel: "repo" });
    await subscribe("/other-type", { event_type: "issues" });
    await subscribe("/other-channel", { event_type: "*", channel: "else" });
    const verification = { provider: "github", secret: "s" };
    const hook = await createHook(api, { publish: true, verification, target_urls: [`${receiver.url}/target`] });
    const headers = { ...JSON_TYPE, "X-GitHub-Event": "push", "X-Hub-Signature-256": await sign("s", "{ }") };
    const reply = await send(`${hook.url}/repo`, "{ }", { ...headers, Authorization: "k" });

    const event = await api.get(`/v1/events/${(await hook.requestOf(reply)).event_id}`);
    expect(event).toMatchObject({ type: "push", channel: "repo", hook_id: hook.id, target_count: 2 });
    expect(reply.body).toEqual({ id: event.deliveries.find(({ hook_id }) => hook_id).id });
    const arrivals = await receiver.awaitArrivals(2);
    expect(pathsOf(arrivals)).toEqual(["/match", "/target"]);
    const subscribed = arrivals.find(({ path }) => path === "/match");
    expect(subscribed).toMatchObject({ text: "{ }", headers: { "hookwright-event-type": "push" } });
    expect(subscribed.headers.authorization).toBeUndefined();
    expect(passesBoth(subscribed, secret)).toBe(true);
  });

  test("keeps and relays a request that the catalogue refuses, for a later replay", async ({ rig, expect }) => {
    const api = await newProject(node, { require_event_types: true });
    const receiver = await rig.receive();
    await api.post("/v1/endpoints", { url: `${receiver.url}/subscriber`, event_types: ["*"] });
    const hook = await createHook(api, { publish: true, target_urls: [`${receiver.url}/target`] });
    const request = await hook.requestOf(await hook.send('{"type":"new.kind"}'));
    expect(request).toMatchObject({ status: "accepted", error: expect.stringMatching(/^not published: .*catalogue/) });
    expect((await api.get(`/v1/events/${request.event_id}`)).target_count).toBe(1);

    await api.post("/v1/event-types", { name: "new.kind" });
    expect((await api.post(`${hook.path}/requests/${request.id}/replay`)).error).toBeNull();
    expect(pathsOf(await receiver.awaitArrivals(3))).toEqual(["/subscriber", "/target", "/target"]);
  });

  test("is needed for subscribers, and cannot pose as Hookwright", async ({ rig, expect }) => {
    const api = await newProject(node);
    await api.post("/v1/endpoints", { url: (await rig.receive()).url, event_types: ["a", "hookwright.delivery.dead"] });
    await (await createHook(api)).send('{"type":"a"}');
    await (await createHook(api, { publish: true })).send('{"type":"hookwright.delivery.dead"}');
    expect(await api.all("/v1/events")).toMatchObject([{ type: null }, { type: "a" }]);
    expect(await api.all("/v1/deliveries")).toEqual([]);
  });
});

describe.concurrent("a hook's state", () => {
  test("paused, it accepts and holds; disabled, it refuses", async ({ relay, rig, expect }) => {
    const { hook, receiver } = await relay();
    await node.post(`${hook.path}/pause`);
    expect((await node.post(`${hook.path}/pause`)).state).toBe("paused");
    const held = await hook.send("held");
    await node.patch(hook.path, { state: "disabled" });
    expect((await hook.send("refused")).status).toBe(403);
    expect(idsOf(await node.all("/v1/hooks?state=disabled"))).toContain(hook.id);
    const replay = await node.request("POST", `${hook.path}/requests/${held.headers["hookwright-request-id"]}/replay`);
    expect(replay.status).toBe(409);
    await rig.marker();
    expect(receiver.arrivals).toEqual([]);

    await node.post(`${hook.path}/resume`);
    expect(await receiver.awaitArrivals(1)).toMatchObject([{ text: "held" }]);
    expect(await hook.requests()).toHaveLength(1);
  });

  test("deleted, it is gone and its waiting deliveries end", async ({ relay, rig, expect }) => {
    const { hook, receiver } = await relay({ state: "paused" });
    const { id } = (await hook.send()).body;
    await node.delete(hook.path);
    expect([(await hook.send()).status, (await node.request("DELETE", hook.path)).status]).toEqual([404, 404]);
    await rig.until(`/v1/deliveries/${id}`, { status: "dead", dlq_reason: "endpoint_not_found" });
    expect(receiver.arrivals).toEqual([]);
  });

  test("a target's 410 does not close it to senders", async ({ relay, rig, expect }) => {
    const { hook } = await relay(ONE_ATTEMPT, () => 410);
    await rig.until(`/v1/deliveries/${(await hook.send()).body.id}`, { status: "dead" });
    expect((await hook.send()).status).toBe(200);
  });

  test("a new token ends the old URL, at once or after a grace period", async ({ expect }) => {
    const hook = await createHook(node);
    const rotate = (body) => node.post(`${hook.path}/rotate-token`, body);
    const statusesOf = (...hooks) => Promise.all(hooks.map(async ({ url }) => (await send(url)).status));
    const second = await rotate({ grace_period_seconds: 600 });
    expect(await statusesOf(hook, second)).toEqual([200, 200]);
    expect((await node.request("POST", `${hook.path}/rotate-token`, { grace_period_seconds: 9 })).status).toBe(409);
    const third = await rotate();
    expect(await statusesOf(hook, second, third)).toEqual([404, 404, 200]);
    const fourth = await rotate({ grace_period_seconds: 1 });
    await expect.poll(() => statusesOf(third, fourth), { interval: 200 }).toEqual([404, 200]);
  });

  test("a new secret signs beside the old one for the grace period", async ({ relay, expect }) => {
    const { hook, receiver } = await relay();
    expect((await node.get(hook.path)).secret).toBeNull();
    const second = await node.post(`${hook.path}/rotate-secret`);
    await hook.send();
    await receiver.awaitArrivals(1);
    const third = await node.post(`${hook.path}/rotate-secret`, { grace_period_seconds: 0 });
    await hook.send();
    const passing = (arrival) => [hook, second, third].map(({ secret }) => passesStandard(arrival, secret));
    expect((await receiver.awaitArrivals(2)).map(passing)).toEqual([
      [true, true, false],
      [false, false, true],
    ]);
  });
});
