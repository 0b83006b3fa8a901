import { once } from "node:events";
import http2 from "node:http2";
import { connect } from "node:net";
import { Duplex } from "node:stream";
import { text } from "node:stream/consumers";
import { toJson } from "@bufbuild/protobuf";
import { describe, expect, onTestFinished, test } from "vitest";
import { ErrorSchema } from "../../gen/hookwright/v1/common_pb.js";
import { EventService } from "../../gen/hookwright/v1/event_pb.js";
import { expectBadField } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { http1Post, http2Request } from "../support/raw-http.js";
import { RPC_PROTOCOLS, refusalOf, rpcClient } from "../support/rpc-clients.js";

const node = useNode();
const SERVICE = "/hookwright.v1.EventService";

async function openSocket() {
  const socket = connect({ host: "127.0.0.1", port: new URL(node.url).port, noDelay: true });
  onTestFinished(() => socket.destroy());
  await once(socket, "connect");
  return socket;
}

/** A round trip on another connection, after which the server has read what was sent before it. */
const letServerRead = () => node.get("/healthz");

describe("the payload form of another protocol gets a 400 that names the right one", () => {
  test.each([
    ["/v1/events", { payload_json: "1" }, "payload_json"],
    ["/v1/events", { payloadJson: "1" }, "payloadJson"],
    ["/v1/events/batch", { events: [{ payload: 1 }, { payload_json: "1" }] }, "events[1].payload_json"],
  ])("on REST, at %s: %j", async (path, body, field) => {
    const reply = await node.request("POST", path, body);
    expectBadField(reply, field);
    expect(reply.body.message).toContain("send `payload`");
  });

  test.each([
    ["PublishEvent", { payload: { a: 1 } }, "`payload_json`"],
    ["PublishEvent", { payload: null }, "`payload_json`"],
    ["PublishEvent", { payload_json: { a: 1 } }, "as a string"],
    ["PublishEventBatch", { events: [{ payload: 1 }] }, "`payload_json`"],
    ["PublishEvent", { payload_json: "1", destination: [] }, "`destinations`"],
  ])("on Connect JSON, at %s: %j", async (method, body, advice) => {
    expect(await node.request("POST", `${SERVICE}/${method}`, body)).toMatchObject({
      status: 400,
      body: { code: "invalid_argument", message: expect.stringContaining(advice) },
    });
  });
});

test("Connect JSON stays standard", async () => {
  const { event } = await node.post(`${SERVICE}/PublishEvent`, { payload_json: "1", orderKey: "k" });
  expect(event).toMatchObject({ status: "EVENT_STATUS_SKIPPED", orderKey: "k", payloadSize: 1 });
  expect(event).not.toHaveProperty("type");
  const unknown = await node.request("POST", `${SERVICE}/PublishEvent`, { payload_json: "1", colour: "red" });
  expect([unknown.status, unknown.body.message]).toEqual([400, expect.stringContaining("colour")]);
});

test.each(["Connect JSON", "Connect binary"])("%s may read with GET, and needs a key for it", async (protocol) => {
  const { id } = await node.post("/v1/events", { payload: 7 });
  const read = (api) => rpcClient(EventService, api, protocol, { useHttpGet: true }).getEvent({ id });
  expect((await read(node)).event.payloadJson).toBe("7");
  expect((await refusalOf(read({ url: node.url }))).code).toBe("unauthenticated");
});

test.each(RPC_PROTOCOLS)("a refusal over %s has its code, and its fields as a detail", async (protocol) => {
  const client = rpcClient(EventService, node, protocol);
  expect((await refusalOf(client.getEvent({ id: "evt_é" }))).message).toContain('"evt_é"');
  expect((await refusalOf(client.getEvent({ id: "evt_none" }))).code).toBe("not_found");
  const { error } = await refusalOf(client.publishEvent({}));
  expect(toJson(ErrorSchema, error.findDetails(ErrorSchema)[0])).toMatchObject({
    error: "invalid_argument",
    details: { payload_json: [expect.stringContaining("required")] },
  });
});

test.each(RPC_PROTOCOLS)("a refusal that quotes a very long value still arrives over %s", async (protocol) => {
  const client = rpcClient(EventService, node, protocol);
  const long = "x".repeat(100_000);
  expect((await refusalOf(client.getEvent({ id: long }))).code).toBe("not_found");
  for (const fields of [{ headers: { [long]: "a" } }, { labels: { [long]: "a" } }]) {
    expect((await refusalOf(client.publishEvent({ payloadJson: "1", ...fields }))).code).toBe("invalid_argument");
  }
});

test.each(RPC_PROTOCOLS)("a method that does not exist is unimplemented over %s", async (protocol) => {
  const method = { ...EventService.method.getEvent, name: "Nothing" };
  const client = rpcClient({ ...EventService, methods: [method] }, node, protocol);
  expect((await refusalOf(client.getEvent({ id: "x" }))).code).toBe("unimplemented");
});

test("REST is served over cleartext HTTP/2", async () => {
  const reply = await http2Request(`${node.url}/v1/events`, { "x-api-key": node.key }, '{"payload":1}');
  expect([reply.status, JSON.parse(reply.text).status]).toEqual([201, "skipped"]);
});

test("an offer to upgrade to h2c is ignored, and the request served", async () => {
  const upgrade = { connection: "Upgrade, HTTP2-Settings", upgrade: "h2c", "http2-settings": "" };
  const reply = await http1Post(`${node.url}/v1/events`, { ...upgrade, "x-api-key": node.key }, '{"payload":1}');
  expect(reply.status).toBe(201);
});

test.each([1, 3, 18, 23])("an HTTP/2 preface that is split after %i bytes is understood", async (cut) => {
  const socket = await openSocket();
  let isFirst = true;
  const splitting = new Duplex({
    read() {},
    async write(chunk, _encoding, done) {
      const head = isFirst ? cut : 0;
      isFirst = false;
      socket.write(chunk.subarray(0, head));
      if (head > 0) await letServerRead();
      socket.write(chunk.subarray(head), done);
    },
  });
  socket.on("data", (chunk) => splitting.push(chunk));
  const session = http2.connect(node.url, { createConnection: () => splitting });
  onTestFinished(() => session.destroy());
  expect(await text(session.request({ ":path": "/healthz" }))).toBe('{"status":"ok"}');
});

test("an HTTP/1.1 request whose first byte could begin a preface is understood", async () => {
  const socket = await openSocket();
  socket.write("P");
  await letServerRead();
  socket.write("OST /healthz HTTP/1.1\r\nHost: x\r\nConnection: close\r\nContent-Length: 0\r\n\r\n");
  expect(await text(socket)).toMatch(/^HTTP\/1.1 200/);
});

test.each([
  ["nothing", ""],
  ["half a preface", "PRI * HT"],
  ["a preface and rubbish", `PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n${"x".repeat(50)}`],
  ["the start of a TLS handshake", "\x16\x03\x01\x02\x00\x01"],
  ["a bad Host", `POST ${SERVICE}/GetEvent HTTP/1.1\r\nHost: [\r\nContent-Type: application/json\r\n\r\n`],
  ["a target that is no path", "OPTIONS * HTTP/1.1\r\nHost: x\r\n\r\n"],
  ["half a body", 'POST /v1/events HTTP/1.1\r\nHost: x\r\nx-api-key: KEY\r\nContent-Length: 99\r\n\r\n{"payload":1}'],
])("a client that sends %s and leaves is let go, and the server goes on", async (_name, bytes) => {
  const before = await node.all("/v1/events");
  const socket = await openSocket();
  const closed = new Promise((resolve) => socket.on("error", () => {}).on("close", resolve));
  socket.resume().end(bytes.replace("KEY", node.key), "latin1");
  await closed;
  expect(await node.all("/v1/events")).toEqual(before);
});
