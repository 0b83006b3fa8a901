// Real sockets, and a clock that the tests move: `pass` runs the port's sweeps.
import { once } from "node:events";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { readRawBody } from "../../src/api/transport/body-reader.js";
import { accountOf, send } from "../../src/api/transport/http.js";
import { openPort } from "../../src/api/transport/port.js";
import { FULL_BODY, RequestRoom } from "../../src/api/transport/request-room.js";
import { sendError } from "../../src/api/transport/rest/rest-error.js";
import { LIMITS, MIB } from "../../src/base/limits.js";
import {
  END_HEADERS,
  END_STREAM,
  frame,
  framesIn,
  headerBlock,
  openRaw,
  openRawHttp2,
  requestHead,
} from "../support/raw-sockets.js";

beforeEach(() => void vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] }));
afterEach(() => void vi.useRealTimers());
const pass = (seconds) => vi.advanceTimersByTime(seconds * 1000);

/** Unlike `expect.poll`, it leaves the clock alone. */
async function until(condition) {
  while (!condition()) await new Promise((resolve) => setTimeout(resolve, 2));
}

/** Larger than the kernel's socket buffers. */
const LARGE = Buffer.alloc(40 * MIB);
const MEDIUM = LARGE.subarray(0, 15 * MIB);
const ROUTES = {
  "/small": (_request, response) => send(response, 200, "{}"),
  "/large": (_request, response) => send(response, 200, LARGE),
  "/medium": (request, response) => {
    accountOf(request).willWrite(MEDIUM.length);
    send(response, 200, MEDIUM);
  },
  "/quiet": () => {},
  "/stream": (_request, response) => response.write(LARGE),
  "/body": (request, response) =>
    readRawBody(request, new RequestRoom(64 * MIB).admit([""], FULL_BODY)).catch((error) => sendError(response, error)),
};

async function startPort(maxConnections?: number) {
  const calls = [];
  const port = await openPort({ host: "127.0.0.1", port: 0, maxConnections }, (request, response) => {
    const call = { request, response, outlet: response.stream ?? response, closed: once(response, "close") };
    calls.push(call);
    const [path, tenant] = request.url.split("?");
    if (tenant) accountOf(request).belongTo(tenant);
    ROUTES[path](request, response);
  });
  onTestFinished(() => port.close(0));
  /** Resolves, once the handler has the request, to both ends. A deaf client reads no body. */
  async function ask(version, path, { isDeaf = false, hasBody = false } = {}) {
    const place = calls.length;
    const method = hasBody ? "POST" : "GET";
    const client = await (version === 2 ? openRawHttp2(port, { isDeaf }) : openRaw(port));
    if (version === 2)
      client.socket.write(frame("headers", END_HEADERS | (hasBody ? 0 : END_STREAM), 1, headerBlock(method, path)));
    else client.socket.write(requestHead(`${method} ${path}`, hasBody ? { "content-length": 1000 } : {}));
    if (isDeaf && version === 1) client.socket.pause();
    onTestFinished(() => void client.socket.destroy());
    await until(() => calls[place]);
    return {
      client,
      ...calls[place],
      isCut: () => (calls[place].response.stream ?? calls[place].request.socket).destroyed,
    };
  }
  return { ...port, calls, ask };
}

test.each([1, 2])("a reply that is not read is cut off after a minute (HTTP/%i)", async (version) => {
  const port = await startPort();
  const [deaf, quiet] = [await port.ask(version, "/large", { isDeaf: true }), await port.ask(version, "/quiet")];
  pass(60);
  expect(deaf.isCut()).toBe(false);
  pass(1);
  await deaf.closed;
  pass(LIMITS.idleSeconds + 2);
  expect(quiet.isCut()).toBe(false);
});

test("a stream whose client reads now and then goes on", async () => {
  const { client, response, isCut } = await (await startPort()).ask(1, "/stream", { isDeaf: true });
  pass(50);
  client.socket.removeAllListeners("data").resume();
  await once(response, "drain");
  client.socket.pause();
  response.write(LARGE);
  pass(50);
  expect(isCut()).toBe(false);
});

test.each([1, 2])(
  "unread replies are cut off as they are written, at the tenant that holds most (HTTP/%i)",
  async (version) => {
    const port = await startPort();
    const single = await port.ask(version, "/large?single", { isDeaf: true });
    async function leaveUnread(tenant, count) {
      const calls = [];
      while (calls.length < count) calls.push(await port.ask(version, `/medium?${tenant}`, { isDeaf: true }));
      await new Promise(setImmediate);
      return () => calls.filter(({ isCut }) => !isCut()).length;
    }

    const greedy = await leaveUnread("greedy", 6);
    expect(greedy()).toBe(4);
    const modest = await leaveUnread("modest", 2);
    expect([greedy(), modest(), single.isCut()]).toEqual([3, 2, false]);
  },
);

test.each([1, 2])("a body that trickles is refused after a minute (HTTP/%i)", async (version) => {
  const { client, request, response, closed } = await (await startPort()).ask(version, "/body", { hasBody: true });
  for (let seconds = 0; seconds < 60; seconds += 5) {
    client.socket.write(version === 2 ? frame("data", 0, 1, Buffer.from("a")) : "a");
    await once(request, "data");
    pass(5);
  }
  expect(response.headersSent).toBe(false);
  pass(1);
  await until(() => client.received().includes("within 60 s"));
  // The client has not ended its request, and is not waited for.
  pass(LIMITS.silenceSeconds + 1);
  await closed;
});

test("an idle HTTP/2 client is told to go after five minutes, and dropped if it stays", async () => {
  const { client, closed, response } = await (await startPort()).ask(2, "/quiet");
  const { session } = response.stream;
  response.end();
  await closed;
  pass(299);
  expect(session.closed).toBe(false);
  pass(1);
  await until(() => framesIn(client.received(), "goAway").length > 0);
  const gone = once(session, "close");
  pass(1);
  await gone;
});

test("on a full port an idle connection gives way, and a busy one does not", async () => {
  const port = await startPort(2);
  const [busy, idle] = [await port.ask(1, "/quiet"), await port.ask(1, "/small")];
  await idle.closed;
  const second = await port.ask(2, "/quiet");
  await idle.client.closed;
  expect(await (await openRaw(port)).closed).toBe("");
  expect([busy.isCut(), second.isCut()]).toEqual([false, false]);
});

test("on a full port the tenant with the most connections gives way, though they are busy", async () => {
  const port = await startPort(4);
  const modest = await port.ask(1, "/small?modest");
  await modest.closed;
  const greedy = [];
  while (greedy.length < 3) greedy.push(await port.ask(1, "/quiet?greedy"));
  await port.ask(1, "/quiet");
  expect([modest, ...greedy].map(({ isCut }) => isCut())).toEqual([false, true, false, false]);
});

test("more than 256 pipelined requests end the connection, and every reply is closed", async () => {
  const port = await startPort();
  const { socket, closed } = await openRaw(port);
  socket.write(requestHead("GET /quiet").repeat(1000));
  await closed;
  expect(port.calls).toHaveLength(256);
  await Promise.all(port.calls.map((call) => call.closed));
});
