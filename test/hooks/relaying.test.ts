// What a target gets of the request that a sender made.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { gzipSync } from "node:zlib";
import { describe } from "vitest";
import { failing } from "../deliver/harness.js";
import { passesBoth, passesTimestamped } from "../deliver/verifiers.js";
import { QUICK_RETRIES, useNode } from "../support/fixtures.js";
import { http2Request } from "../support/raw-http.js";
import { countTo } from "../support/traffic.js";
import { createHook, hmacOf, hookTestOn, JSON_TYPE, send, valuesOf } from "./harness.js";

const node = useNode();
const test = hookTestOn(node);
const LIMIT = 256 * 1024;

describe.concurrent("a hook", () => {
  test.for([
    ["HTTP/1.1", http, (url) => http.request(url, { method: "POST", headers: { "content-length": 10 } })],
    ["HTTP/2", http2, (url, session) => session.request({ ":method": "POST", ":path": new URL(url).pathname })],
  ])("gives up on a body that stalls over %s", async ([, protocol, open], { expect, onTestFinished }) => {
    const hook = await createHook(node);
    const session = protocol.connect?.(node.url);
    const request = open(hook.url, session).on("error", () => {});
    onTestFinished(() => (session ?? request).destroy());
    request.write("half");
    const [response] = await once(request, "response");
    expect(response.statusCode ?? response[":status"]).toBe(408);
    expect(await hook.requests()).toEqual([]);
  });

  const BODIES = [
    ["a form", "b=1+2&a=%7E&a=3", { "content-type": "application/x-www-form-urlencoded; charset=utf-8" }],
    ["zero bytes", "", {}],
    ["zero bytes of JSON", "", { "content-type": "application/json" }],
    ["a CloudEvent", '{ "z":9007199254740993, "10":100.00 }\r\n', { "content-type": "application/cloudevents+json" }],
    ["JSON with no content type", '{"t":"a\\u0000b","a.b":1,"$ref":"x"}', {}],
    ["null", "null", { "content-type": "application/json" }],
    ["broken JSON", '{"a":', { "content-type": "application/json" }],
    ["JSON nested 100,000 deep", `${"[".repeat(100_000)}${"]".repeat(100_000)}`, {}],
    ["a byte-order mark", "\ufeff{}", { "content-type": "application/json" }],
    ["UTF-16", Buffer.from("\ufeff<a/>", "utf16le"), { "content-type": "text/xml; charset=utf-16" }],
    ["every byte", Buffer.from(countTo(256)), { "content-type": "application/grpc" }],
    ["gzip", gzipSync("{}"), { "content-type": "application/json", "content-encoding": "gzip" }],
    ["an unknown encoding", "abc", { "content-encoding": "zstd", "content-language": "de" }],
    ["a multipart form", "--B\r\n\r\n1\r\n--B--\r\n", { "content-type": 'Multipart/Form-Data; boundary="B"' }],
    ["the largest body", Buffer.alloc(LIMIT, 0xfe), {}],
  ];

  test.for(BODIES)("verifies, keeps and relays %s as it came", async ([, given, content], { relay, expect }) => {
    const body = Buffer.from(given);
    const verification = { provider: "github", secret: "s" };
    const { hook, receiver } = await relay({ verification, ...QUICK_RETRIES }, failing(1));
    const headers = { ...content, "x-hub-signature-256": `sha256=${hmacOf("s", body)}` };
    const request = await hook.requestOf(await hook.send(body, headers));
    await receiver.awaitArrivals(2);
    await node.post(`${hook.path}/requests/${request.id}/replay`);
    expect((await http2Request(hook.url, { ":method": "POST", ...headers }, body)).status).toBe(200);
    expect((await hook.send(body, { ...headers, "Transfer-Encoding": "chunked" })).status).toBe(200);

    for (const arrival of await receiver.awaitArrivals(5)) {
      expect(arrival.body.equals(body)).toBe(true);
      const described = Object.entries(arrival.headers).filter(([name]) => name.startsWith("content-"));
      expect(Object.fromEntries(described)).toEqual({ ...content, "content-length": `${body.length}` });
      expect(passesTimestamped(arrival, hook.secret)).toBe(true);
    }
    expect(request).toMatchObject({ content_type: content["content-type"] ?? null, body_size_bytes: body.length });
    expect(Buffer.from(await (await fetch(request.body_url)).arrayBuffer()).equals(body)).toBe(true);
    expect((await node.get(`/v1/events/${request.event_id}`)).payload_size).toBe(body.length);
  });

  test.for([
    ["PUT", "a"],
    ["PATCH", "a"],
    ["DELETE", "a"],
    ["DELETE", ""],
    ["GET", ""],
    ["GET", "a"],
  ])("relays a %s with the body %j", async ([method, text], { relay, expect }) => {
    const { hook, receiver } = await relay({}, (arrival, { req }) => {
      arrival.method = req.method;
      return 200;
    });
    expect((await hook.requestOf(await hook.send(text, {}, { method }))).method).toBe(method);
    expect(await receiver.awaitArrivals(1)).toMatchObject([{ method, text }]);
  });

  test.for(["HEAD", "OPTIONS"])("answers a %s without keeping it", async (method, { expect }) => {
    const hook = await createHook(node);
    expect((await hook.send("", {}, { method })).status).toBe(204);
    expect(await hook.requests()).toEqual([]);
  });

  test("does not claim to have taken a request of another method", async ({ expect }) => {
    const hook = await createHook(node);
    expect(await hook.send("{}", {}, { method: "REPORT" })).toMatchObject({
      status: 405,
      headers: { allow: expect.stringMatching(/POST/) },
    });
  });

  test.for(["1.1", "2"])("relays repeated and Latin-1 headers from HTTP/%s", async (version, { relay, expect }) => {
    const { hook, receiver } = await relay();
    const headers = { "x-twice": ["b", "a"], "x-name": "Zo\xeb", "x-empty": "", constructor: "c", authorization: "k" };
    const reply = await (version === "2" ? http2Request(hook.url, headers, "{}") : hook.send("{}", headers));
    const [arrival] = await receiver.awaitArrivals(1);
    for (const [name, value] of Object.entries(headers)) expect(valuesOf(arrival, name)).toEqual([value].flat());
    const shown = { ...headers, "x-twice": "b, a", authorization: "********" };
    expect((await hook.requestOf(reply)).headers).toMatchObject(shown);
  });

  test("joins the cookies that HTTP/2 has split", async ({ relay, expect }) => {
    const { hook, receiver } = await relay();
    await http2Request(hook.url, { cookie: ["a=1", "b=2"] }, "{}");
    expect(valuesOf((await receiver.awaitArrivals(1))[0], "cookie")).toEqual(["a=1; b=2"]);
  });

  test("does not relay what concerns one hop, a proxy or Hookwright", async ({ relay, expect }) => {
    const { hook, receiver } = await relay();
    await hook.send("{}", {
      ...{ Connection: "keep-alive, X-Hop", "X-Hop": "1", "Keep-Alive": "timeout=5", TE: "trailers", Upgrade: "x" },
      ...{ "Transfer-Encoding": "chunked", Trailer: "X-Late", Expect: "100-continue", "Proxy-Authorization": "p" },
      ...{ "X-Forwarded-For": "203.0.113.9", "X-Forwarded-Host": "h", Forwarded: "for=h", "X-Real-IP": "203.0.113.9" },
      ...{ "Hookwright-Signature": "t=1,v1=0", "Hookwright-Attempt": "9", "Hookwright-Event-Type": "x", "X-Kept": "1" },
    });
    const [arrival] = await receiver.awaitArrivals(1);
    expect(arrival.headers).toEqual({
      ...{ host: `127.0.0.1:${receiver.port}`, connection: "keep-alive", "content-length": "2", "x-kept": "1" },
      ...{ "x-forwarded-for": "127.0.0.1", "hookwright-attempt": "1", "hookwright-via": hook.id },
      ...{ "webhook-id": expect.stringMatching(/^evt_/), "webhook-timestamp": expect.any(String) },
      ...{ "webhook-signature": expect.any(String), "hookwright-signature": expect.any(String) },
    });
    expect(passesBoth(arrival, hook.secret)).toBe(true);
  });

  test("gives a stable id to a request whose own webhook- headers have none", async ({ relay, expect }) => {
    const { hook, receiver } = await relay();
    const { event_id } = await hook.requestOf(await hook.send("{}", { "Webhook-Signature": "theirs" }));
    const [{ headers }] = await receiver.awaitArrivals(1);
    expect(headers).toMatchObject({ "webhook-id": event_id, "webhook-signature": "theirs" });
  });

  test("refuses a body over the limit before it has ended", async ({ expect }) => {
    const hook = await createHook(node);
    for (const headers of [{ "content-length": LIMIT + 1 }, {}]) {
      const request = http.request(hook.url, { method: "POST", headers }).on("error", () => {});
      request.write(Buffer.alloc(headers["content-length"] ? 1 : LIMIT + 1));
      expect((await once(request, "response"))[0].statusCode).toBe(413);
      request.destroy();
    }
    expect((await http2Request(hook.url, {}, Buffer.alloc(LIMIT + 1))).status).toBe(413);
    expect(await hook.requests()).toEqual([]);
  });

  test("looks the same with a wrong token as one that does not exist", async ({ expect }) => {
    const [hook, other] = [await createHook(node), await createHook(node)];
    await node.patch(hook.path, { state: "disabled" });
    const [token, otherToken] = [hook, other].map(({ url }) => url.split("/").at(-1));
    const paths = [
      ...[otherToken, token.slice(1), `${token}0`, "********", "%ff", ""].map((wrong) => `${hook.id}/${wrong}`),
      ...[`${hook.id.slice(0, -4)}0000`, "nothing", "%"].map((wrong) => `${wrong}/${token}`),
    ];
    const replies = await Promise.all(paths.map((path) => send(`${node.url}/hooks/${path}`, "{}", JSON_TYPE)));
    const seen = replies.map(({ status, text, headers }) => ({ status, text, names: Object.keys(headers) }));
    expect(seen).toEqual(paths.map(() => ({ ...seen[0], status: 404 })));
  });
});
