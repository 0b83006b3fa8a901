// The tests run at once, so that all the slow clients share one wait of ten seconds.
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import http2 from "node:http2";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, test, vi } from "vitest";
import { createAuthority } from "../support/certificates.js";
import { useNode } from "../support/fixtures.js";
import { envelope, http2Request } from "../support/raw-http.js";
import {
  cancel,
  END_HEADERS,
  END_STREAM,
  frame,
  framesIn,
  headerBlock,
  onStreams,
  openRaw,
  openRawHttp2,
  requestHead,
} from "../support/raw-sockets.js";

vi.setConfig({ maxConcurrency: 100, testTimeout: 45_000 });

const folder = mkdtempSync(join(tmpdir(), "hookwright-tls-"));
afterAll(() => rmSync(folder, { recursive: true }));
const authority = await createAuthority();
for (const [name, text] of Object.entries(await authority.issueServer())) writeFileSync(join(folder, name), text);
const TLS = { HOOKWRIGHT_TLS_CERT: join(folder, "cert"), HOOKWRIGHT_TLS_KEY: join(folder, "key") };

const PUBLISH = "/hookwright.v1.EventService/PublishEvent";
const HEALTH = "/grpc.health.v1.Health/Check";
const RPC_FORMS = [
  ["Connect", "application/proto"],
  ["gRPC", "application/grpc"],
  ["gRPC-Web", "application/grpc-web"],
];
const BOMB = Buffer.concat(Array(256).fill(gzipSync(Buffer.alloc(1024 * 1024, " "))));
const PORTS = [
  ["in cleartext", useNode({ HOOKWRIGHT_ROLE: "api" }), undefined],
  ["over TLS", useNode({ HOOKWRIGHT_ROLE: "api", ...TLS }), authority.cert],
];

describe.concurrent.each(PORTS)("%s", (_name, node, ca) => {
  const address = () => ({ url: node.url, ca });
  const keyed = (type = "application/json") => ({ "x-api-key": node.key, "content-type": type });
  const call = (path, headers, body) => http2Request(node.url + path, headers, body, { ca });
  const isServing = async () => (await call("/v1/events", keyed(), '{"payload":1}')).status === 201;
  let hookPath = "";
  beforeAll(async () => {
    hookPath = new URL(JSON.parse((await call("/v1/hooks", keyed(), '{"name":"h"}')).text).url).pathname;
  });
  const everyForm = () => [
    ["/v1/events", keyed()],
    [hookPath, {}],
    ...RPC_FORMS.map(([, type]) => [PUBLISH, keyed(type)]),
  ];

  /** Sends a byte a second, until the server hangs up. Returns what it said. */
  async function trickle({ socket, closed }, byte = Buffer.from("a")) {
    const timer = setInterval(() => socket.write(byte), 1000);
    return closed.finally(() => clearInterval(timer));
  }

  test("a client that never speaks, or never ends its first bytes, is dropped", async ({ expect }) => {
    const [silent, handshaken, slow] = await Promise.all([{ url: node.url }, address(), node].map((to) => openRaw(to)));
    // The head of a TLS record of 512 bytes, or of a request.
    slow.socket.write(ca ? "\x16\x03\x01\x02\x00" : "GET /", "latin1");
    for (const said of await Promise.all([silent.closed, handshaken.closed, trickle(slow)]))
      expect(said).toMatch(/^$|^HTTP\/1.1 408/);
  });

  test("headers that never end get a 408, also after a good request", async ({ expect }) => {
    const raw = await openRaw(address());
    raw.socket.write(`${requestHead("GET /healthz")}GET /healthz HTTP/1.1\r\nx: `);
    expect(await trickle(raw)).toMatch(/^HTTP\/1.1 200.*HTTP\/1.1 408/s);
  });

  test("an HTTP/2 client that only pings, or never ends its headers, is sent away", async ({ expect }) => {
    const [pinging, unfinished] = await Promise.all([openRawHttp2(address()), openRawHttp2(address())]);
    unfinished.socket.write(frame("headers", 0, 1, headerBlock("GET", "/healthz")));
    for (const said of await Promise.all([trickle(pinging, frame("ping", 0, 0, Buffer.alloc(8))), unfinished.closed]))
      expect(framesIn(said, "goAway")).not.toEqual([]);
  });

  test("a body that stalls over HTTP/1.1 is refused on every protocol", async ({ expect }) => {
    const forms = everyForm().filter(([, headers]) => headers["content-type"] !== "application/grpc");
    const refusals = forms.map(async ([path, headers]) => {
      const { socket, received } = await openRaw(address());
      socket.write(`${requestHead(`POST ${path}`, { ...headers, "content-length": 100 })}\0`);
      await expect.poll(received).toMatch(/10(%20| )s/);
      socket.destroy();
    });
    await Promise.all(refusals);
  });

  test("a body that stalls over HTTP/2 is refused on every protocol", async ({ expect, onTestFinished }) => {
    const session = http2.connect(node.url, { ca });
    onTestFinished(() => session.destroy());
    const stall = (path, headers) => {
      const stream = session.request({ ":method": "POST", ":path": path, ...headers });
      stream.write("\0");
      return stream;
    };
    const refusals = everyForm().map(async (form) => {
      const stream = stall(...form);
      const [[headers], body] = await Promise.all([once(stream, "response"), firstOf(stream)]);
      expect(decodeURIComponent(`${headers["grpc-message"]} ${body}`)).toContain("10 s");
    });
    const [reset] = await once(stall(HEALTH, { "content-type": "application/grpc" }), "error");
    expect(reset.code).toBe("ERR_HTTP2_STREAM_ERROR");
    await Promise.all(refusals);
  });

  test("headers over 16 KiB get a 431 on every protocol, and those under it pass", async ({ expect }) => {
    const padding = (bytes) => ({ "x-padding": "a".repeat(bytes) });
    for (const [path, headers] of everyForm()) {
      const { socket, closed } = await openRaw(address());
      socket.write(requestHead(`POST ${path}`, { ...headers, ...padding(16_385) }));
      expect(await closed).toMatch(/^HTTP\/1.1 431/);
      expect((await call(path, { ...headers, ...padding(16_385) }, "{}")).status).toBe(431);
    }
    expect((await call("/healthz", padding(16_000))).status).toBe(200);
  });

  test("a flood of header frames ends the connection", async ({ expect }) => {
    const { socket, closed } = await openRawHttp2(address());
    socket.write(frame("headers", 0, 1, headerBlock("GET", "/healthz")));
    socket.write(Buffer.concat(Array(1000).fill(frame("continuation", 0, 1))));
    socket.write(frame("continuation", END_HEADERS, 1));
    expect(framesIn(await closed, "headers")).toEqual([]);
  });

  test("streams beyond 256 are refused", async ({ expect }) => {
    const { socket, received } = await openRawHttp2(address());
    const block = headerBlock("POST", PUBLISH, keyed("application/grpc"));
    socket.write(onStreams(300, (stream) => [frame("headers", END_HEADERS, stream, block)]));
    await expect.poll(() => framesIn(received(), "reset").length).toBe(300 - 256);
    expect(await isServing()).toBe(true);
    socket.destroy();
  });

  test("a client that resets its streams as fast as it opens them is sent away", async ({ expect }) => {
    const { socket, received } = await openRawHttp2(address());
    const block = headerBlock("GET", "/v1/events", { "x-api-key": "no such key" });
    const opened = (stream) => frame("headers", END_HEADERS | END_STREAM, stream, block);
    socket.write(onStreams(3000, (stream) => [opened(stream), cancel(stream)]));
    await expect.poll(() => framesIn(received(), "goAway")).not.toEqual([]);
    expect(framesIn(received(), "goAway")[0].payload.readUInt32BE(0)).toBeLessThan(2 * 1500);
    expect(await isServing()).toBe(true);
    socket.destroy();
  });

  test.for(RPC_FORMS)("a compression bomb over %s is refused, with a key and without", async ([, type], { expect }) => {
    const isFramed = type.includes("grpc");
    const headers = { ...keyed(type), [isFramed ? "grpc-encoding" : "content-encoding"]: "gzip" };
    const refusalOf = async (path, bomb) =>
      JSON.stringify(await call(path, headers, isFramed ? envelope(bomb, 1) : bomb));
    expect(await refusalOf(PUBLISH, BOMB)).toContain("16777216");
    for (const path of [HEALTH, "/hookwright.v1.UserService/GetSession"])
      expect(await refusalOf(path, gzipSync(Buffer.alloc(1024 * 1024)))).toContain("16384");
  });

  test("a hook keeps a compression bomb as it came", async ({ expect }) => {
    const bomb = BOMB.subarray(0, BOMB.length / 2);
    const { id } = JSON.parse((await call(hookPath, { "content-encoding": "gzip" }, bomb)).text);
    const kept = JSON.parse((await call(`/v1/hooks/${hookPath.split("/")[2]}/requests/${id}`, keyed())).text);
    expect(kept.body_size_bytes).toBe(bomb.length);
  });
});

/** A stream's first bytes, or nothing if it ends without any. */
const firstOf = (stream) => new Promise((resolve) => stream.once("data", resolve).once("end", () => resolve("")));
