import { describe, vi } from "vitest";
import { createCipher, createSecretBox } from "../../src/base/secret-box.js";
import { bodyLinkOf, readBodyLink } from "../../src/ingest/hooks/body-links.js";
import { idsOf, LONG_WAIT } from "../deliver/harness.js";
import { createApi } from "../support/api.js";
import { newProject } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { ENCRYPTION_KEY } from "../support/installation.js";
import { countTo } from "../support/traffic.js";
import { createHook, hmacOf, hookTestOn, send } from "./harness.js";

const node = useNode({ HOOKWRIGHT_TRUSTED_PROXIES: "127.0.0.2/32,10.0.0.0/8", HOOKWRIGHT_LOG_LEVEL: "debug" });
const test = hookTestOn(node);
const verification = { provider: "hmac", header: "X-Signature", secret: "the provider's secret" };
const signed = (body) => ({ "X-Signature": hmacOf(verification.secret, body) });

describe.concurrent("captured requests", () => {
  test("show what came, and the latest attempt to relay it", async ({ relay, rig, expect }) => {
    const { hook, receiver } = await relay(LONG_WAIT, (_arrival, response) => void response.destroy());
    const reply = await send(`${hook.url}/s?a=1&b=x+%C3%BC&a=2&$c.d&__proto__=p`, "é", {
      "Content-Type": "text/plain",
    });
    const path = `${hook.path}/requests/${reply.headers["hookwright-request-id"]}`;
    const request = await rig.until(path, { forward_error: expect.any(String) });
    expect(request).toMatchObject({
      ...{ hook_id: hook.id, endpoint_id: hook.id, organization_id: "default", method: "POST", stream: "s" },
      ...{ headers: { "content-type": "text/plain" }, content_type: "text/plain", body_size_bytes: 2 },
      ...{ source_ip: "127.0.0.1", delivery_ids: [reply.body.id], forward_url: receiver.url },
      forward_status_code: null,
    });
    expect(request.query).toMatchObject({ a: ["1", "2"], b: "x ü", "$c.d": "" });

    receiver.answer = () => 202;
    await node.post(`/v1/deliveries/${reply.body.id}/retry`);
    const relayed = await rig.until(path, { forward_status_code: 202, forward_error: null });
    const { last_attempt, request_id } = await node.get(`/v1/deliveries/${reply.body.id}`);
    const timing = { forward_attempted_at: last_attempt.at, forward_response_time_ms: last_attempt.duration_ms };
    expect(relayed).toMatchObject({ id: request_id, ...timing });
  });

  test.for([
    ["127.0.0.1", "203.0.113.9", "127.0.0.1"],
    ["127.0.0.2", "198.51.100.1, 203.0.113.9", "203.0.113.9"],
    ["127.0.0.2", "198.51.100.1, 2001:db8::1, 10.0.0.7", "2001:db8::1"],
    ["127.0.0.2", "unknown", "127.0.0.2"],
  ])("from %s, forwarded for %s, have the source %s", async ([localAddress, forwarded, source], { relay, expect }) => {
    const { hook, receiver } = await relay();
    const reply = await hook.send("{}", { "X-Forwarded-For": forwarded }, { localAddress });
    expect((await hook.requestOf(reply)).source_ip).toBe(source);
    expect((await receiver.awaitArrivals(1))[0].headers["x-forwarded-for"]).toBe(source);
  });

  test("are paged in order, accepted and rejected together", async ({ expect }) => {
    const hook = await createHook(node, { verification });
    const pattern = [..."rraarraaar"];
    for (const [n, kind] of pattern.entries()) await send(`${hook.url}?n=${n}`, "x", kind === "a" ? signed("x") : {});
    const all = await hook.requests();
    expect(all.map(({ query, status }) => query.n + status[0])).toEqual(pattern.map((kind, n) => n + kind));

    async function pagesOf(query) {
      const pages = [];
      for (let cursor = ""; cursor !== null; ) {
        const { data, pagination } = await node.get(`${hook.path}/requests?${query}&cursor=${cursor}`);
        pages.push(data.map((request) => request.query.n).join(""));
        cursor = pagination.next_cursor;
      }
      return pages.join(" ");
    }
    expect(await pagesOf("limit=2")).toBe("98 76 54 32 10");
    expect(await pagesOf("limit=3&order=asc")).toBe("012 345 678 9");
    expect(await pagesOf("limit=2&status=rejected")).toBe("95 41 0");
    expect(await pagesOf("limit=2&status=accepted")).toBe("87 63 2");
    expect(await pagesOf(`limit=3&starting_after=${all[5].id}`)).toBe("432 10");
    expect(await pagesOf(`limit=3&ending_before=${all[4].id}`)).toBe("765 98");
    expect(await pagesOf("until=2020-01-01")).toBe("");
  });

  test("have a link that downloads the body, until it is erased", async ({ expect }) => {
    const hook = await createHook(node);
    const html = { "Content-Type": "text/html" };
    const [request, other] = [
      await hook.requestOf(await hook.send("<b>", html)),
      await hook.requestOf(await hook.send()),
    ];
    const link = request.body_url;
    const download = await fetch(link);
    expect(await download.text()).toBe("<b>");
    expect(Object.fromEntries(download.headers)).toMatchObject({
      "content-type": "application/octet-stream",
      "content-disposition": expect.stringMatching(/^attachment/),
      "x-content-type-options": "nosniff",
    });
    const changes = [
      [request.id, other.id],
      ["expires=", "expires=9"],
      ["/default/", "/other/"],
      [/.$/, ""],
      [/&.*/, ""],
    ];
    for (const [from, to] of changes) expect((await fetch(link.replace(from, to))).status).toBe(403);

    await node.delete(`/v1/events/${request.event_id}/payload`);
    expect((await fetch(link)).status).toBe(404);
    const path = `${hook.path}/requests/${request.id}`;
    expect(await node.get(path)).toMatchObject({ body_url: null, body_note: expect.stringMatching(/erased/) });
    expect((await node.request("POST", `${path}/replay`)).status).toBe(409);
  });

  test("are replayed to the hook's present targets, unless they were rejected", async ({ relay, expect }) => {
    const { hook, receiver } = await relay({ verification: { ...verification, id_header: "X-Id" } });
    await hook.send("x", { ...signed("x"), "X-Id": "1" });
    await hook.send("forged");
    await receiver.awaitArrivals(1);
    await node.patch(hook.path, { target_urls: [`${receiver.url}/new`] });
    const [accepted, rejected] = await hook.requests();
    const replay = ({ id }) => node.request("POST", `${hook.path}/requests/${id}/replay`);
    const replays = [await replay(accepted), await replay(accepted)];
    expect(replays).toMatchObject(countTo(2).map(() => ({ status: 201, body: { replay_of: accepted.id } })));
    const again = { path: "/new", text: "x", headers: { "x-id": "1" } };
    expect(await receiver.awaitArrivals(3)).toMatchObject([{ path: "/" }, again, again]);
    expect((await replay(rejected)).status).toBe(409);
  });

  test("are not found through another hook or project", async ({ expect }) => {
    const stranger = await newProject(node);
    const [hook, sibling, theirs] = await Promise.all([node, node, stranger].map((api) => createHook(api)));
    const { id } = (await hook.send()).body;
    const tries = [
      [node, `${sibling.path}/requests/${id}`],
      [stranger, `${theirs.path}/requests/${id}`],
      ...[hook.path, `${hook.path}/requests`, `/v1/endpoints/${hook.id}/requests/${id}`].map((path) => [
        stranger,
        path,
      ]),
    ];
    for (const [api, path] of tries) expect((await api.request("GET", path)).status).toBe(404);
    expect(idsOf(await stranger.all("/v1/hooks"))).toEqual([theirs.id]);
  });

  test("that were rejected take bounded room, and none once the hook is deleted", async ({ expect }) => {
    const hook = await createHook(node, { verification });
    const stored = () => node.installation.db.collection("rejected_requests").countDocuments({ hook: hook.id });
    await hook.send(Buffer.alloc(100_000));
    const [first] = await hook.requests();
    expect(first).toMatchObject({ body_size_bytes: 100_000, body_note: expect.stringMatching(/65536/) });
    expect((await (await fetch(first.body_url)).arrayBuffer()).byteLength).toBe(65_536);

    async function floodThenReadFirst() {
      const replies = await Promise.all(countTo(25).map(() => hook.send()));
      expect(replies.filter(({ status }) => status !== 401)).toEqual([]);
      return (await node.request("GET", `${hook.path}/requests/${first.id}`)).status;
    }
    await expect.poll(floodThenReadFirst, { interval: 500 }).toBe(404);
    expect(await stored()).toBe(100);
    await node.delete(hook.path);
    expect(await stored()).toBe(0);
  });

  test("count as usage, and against the quota only if the team sent them", async ({ rig, expect }) => {
    const api = await newProject(node, { monthly_event_quota: 1 });
    const target_urls = [(await rig.receive()).url];
    const inbound = await createHook(api, { verification, target_urls });
    const outbound = await createHook(api, { direction: "outbound", target_urls });
    expect([(await outbound.send()).status, (await outbound.send()).status]).toEqual([200, 429]);
    await inbound.send("rejected");
    for (const body of ["1", "2"]) await inbound.send(body, signed(body));
    await expect
      .poll(async () => (await api.get("/v1/usage")).data, { interval: 100 })
      .toMatchObject([{ events: 1, inbound_requests: 3, attempts: 3 }]);
  });

  test("never show a read key the hook's token", async ({ expect }) => {
    const hook = await createHook(node);
    const token = hook.url.split("/").at(-1);
    const { event_id } = await hook.requestOf(await hook.send("{}", { "X-Original-URI": new URL(hook.url).pathname }));
    const reader = createApi(node.url, (await node.post("/v1/api-keys", { name: "r", scopes: ["read"] })).key);
    expect((await reader.get(hook.path)).url).toBe(hook.url.replace(token, "********"));
    for (const path of ["/v1/hooks", `${hook.path}/requests`, `/v1/events/${event_id}`])
      expect(JSON.stringify(await reader.get(path))).not.toContain(token);
    expect((await reader.request("POST", `${hook.path}/rotate-token`)).status).toBe(403);
    expect((await node.get(hook.path)).url).toBe(hook.url);
  });

  test("leave no secret or credential in the database, the log or a reply", async ({ rig, expect }) => {
    const { port } = await rig.receive();
    const urlWith = (password) => `http://u:${password}@127.0.0.1:${port}/`;
    const settings = {
      verification,
      direction: "outbound",
      secret: "hush-signing",
      report_url: urlWith("hush-report"),
    };
    const hook = await createHook(node, { ...settings, target_urls: [urlWith("hush-target")] });
    const headers = {
      ...{ Authorization: "Bearer hush-1", Cookie: "hush-2", "X-Gitlab-Token": "hush-3", "X-Hmac-Secret": "hush-4" },
      HR_TARGET_URLS: JSON.stringify([urlWith("hush-named")]),
    };
    await hook.send("rejected", headers);
    const { id } = (await hook.send("private body", { ...headers, ...signed("private body") })).body;
    await rig.until(`/v1/deliveries/${id}`, { status: "delivered" });

    const requests = await hook.requests();
    expect(requests[1].headers["x-signature"]).toBe(signed("private body")["X-Signature"]);
    const replies = [requests, await node.get(`/v1/events/${requests[1].event_id}`)];
    const { db } = node.installation;
    const stored = await Promise.all((await db.collections()).map((each) => each.find({}, { raw: true }).toArray()));
    const secrets = new RegExp(`hush-|${verification.secret}|${hook.url.split("/").at(-1)}`);
    for (const text of [Buffer.concat(stored.flat()).toString("latin1"), JSON.stringify(replies), node.output.stdout]) {
      expect(text).toContain(id);
      expect(text.match(secrets)?.[0]).toBeUndefined();
    }
    expect(node.output.stdout).not.toContain("private body");
  });
});

test("a body's link expires after ten minutes", ({ expect, onTestFinished }) => {
  onTestFinished(() => vi.useRealTimers());
  const cipher = createCipher(ENCRYPTION_KEY);
  const box = createSecretBox(cipher, cipher.seal("pepper"));
  const link = bodyLinkOf("", "default", "req_1", box);
  vi.setSystemTime(Date.now() + 590_000);
  expect(readBodyLink(link, box)).toEqual({ project: "default", requestId: "req_1" });
  vi.setSystemTime(Date.now() + 11_000);
  expect(readBodyLink(link, box)).toBeUndefined();
});
