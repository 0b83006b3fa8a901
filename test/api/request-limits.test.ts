import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { EventService } from "../../gen/hookwright/v1/event_pb.js";
import { expectBadField, newProject, useReceiver } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { envelope, http1Post, http2Request } from "../support/raw-http.js";
import { RPC_PROTOCOLS, refusalOf, rpcClient } from "../support/rpc-clients.js";

const node = useNode();
const receiver = useReceiver();

const PAYLOAD_LIMIT = 256 * 1024;
const REQUEST_LIMIT = 16 * 1024 * 1024;
const PUBLISH = "/hookwright.v1.EventService/PublishEvent";

/** Its characters take two bytes each, so a limit that counted characters would let too much in. */
const payloadOfSize = (bytes) => `"${"é".repeat((bytes - 2) >> 1)}${"x".repeat(bytes % 2)}"`;
const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
const headersOf = ({ key }) => ({ authorization: `Bearer ${key}`, "content-type": "application/json" });

const SENDERS = {
  "with a length": (api, path, body) => api.request("POST", path, body),
  chunked: (api, path, body) => http1Post(api.url + path, headersOf(api), body),
  "over HTTP/2": (api, path, body) => http2Request(api.url + path, headersOf(api), body),
  gzipped: (api, path, body) => api.request("POST", path, gzipSync(body), { "content-encoding": "gzip" }),
};

describe.each(Object.entries(SENDERS))("sent %s", (_name, send) => {
  test("a payload of 256 KiB is delivered, and one byte more is not stored", async () => {
    const api = await newProject(node);
    const publish = (bytes) =>
      send(api, "/v1/events", `{"destination":"${receiver.url}","payload":${payloadOfSize(bytes)}}`);
    const refused = await publish(PAYLOAD_LIMIT + 1);
    expectBadField({ ...refused, body: JSON.parse(refused.text) }, "payload", 413);
    expect(await api.all("/v1/events")).toEqual([]);
    const { id } = JSON.parse((await publish(PAYLOAD_LIMIT)).text);
    expect((await receiver.awaitArrival(id)).text).toBe(payloadOfSize(PAYLOAD_LIMIT));
  });

  test("a request of 16 MiB is accepted, and one byte more is not stored", async () => {
    const api = await newProject(node);
    const publish = (bytes) => send(api, "/v1/events/batch", '{"events":[{"payload":1}]}'.padEnd(bytes));
    expect(await publish(REQUEST_LIMIT + 1)).toMatchObject({ status: 413, text: expect.stringContaining("16777216") });
    expect(await api.all("/v1/events")).toEqual([]);
    expect((await publish(REQUEST_LIMIT)).status).toBe(200);
    expect(await api.all("/v1/events")).toHaveLength(1);
  });
});

test.each(RPC_PROTOCOLS)("the same limits hold over %s", async (protocol) => {
  const api = await newProject(node);
  const client = rpcClient(EventService, api, protocol);
  for (const [request, problem] of [
    [{ payloadJson: payloadOfSize(PAYLOAD_LIMIT + 1) }, "the limit is 262144"],
    [{ payloadBytes: Buffer.alloc(PAYLOAD_LIMIT + 1), contentType: "a/b" }, "the limit is 262144"],
    [{ payloadJson: nested(100_000) }, "nested more than 512"],
    [{ payloadJson: "1".padEnd(REQUEST_LIMIT + 1) }, "16777216"],
  ]) {
    expect(await refusalOf(client.publishEvent(request))).toMatchObject({
      code: "invalid_argument",
      message: expect.stringContaining(problem),
    });
  }
  expect(await api.all("/v1/events")).toEqual([]);
  const { event } = await client.publishEvent({ payloadJson: payloadOfSize(PAYLOAD_LIMIT) });
  expect(event.payloadSize).toBe(PAYLOAD_LIMIT);
});

test.each([
  ["/v1/events", `{"payload":${nested(100_000)}}`],
  ["/v1/events", `{"payload":${'{"a":'.repeat(100_000)}`],
  ["/v1/events", `{"payload":${nested(513)}}`],
  ["/v1/events", `{"payload":1,"metadata":{"a":${nested(100)}}}`],
  ["/v1/events/batch", `{"events":[{"payload":${nested(100_000)}}]}`],
  [PUBLISH, `{"payload_json":"1","metadata":{"a":${nested(100_000)}}}`],
  [PUBLISH, `{"payload_json":"1","metadata":{"a":${nested(40)}}}`],
])("deep nesting is refused at %s, and nothing is stored (%#)", async (path, body) => {
  const api = await newProject(node);
  expect(await api.request("POST", path, body)).toMatchObject({
    status: 400,
    body: { message: expect.stringContaining("nested more than") },
  });
  expect(await api.all("/v1/events")).toEqual([]);
});

test("a payload may nest 512 deep, also in a batch", async () => {
  const event = `{"payload":${nested(512)}}`;
  expect((await node.request("POST", "/v1/events", event)).status).toBe(201);
  expect(await node.post("/v1/events/batch", `{"events":[${event}]}`)).toMatchObject({ accepted: 1 });
});

describe("a small body that unpacks to 256 MiB", () => {
  const bomb = Buffer.concat(Array(256).fill(gzipSync(Buffer.alloc(1024 * 1024, " "))));

  test.each([
    ["/v1/events", 413],
    [PUBLISH, 400],
  ])("is refused at %s", async (path, status) => {
    expect(await node.request("POST", path, bomb, { "content-encoding": "gzip" })).toMatchObject({
      status,
      body: { message: expect.stringContaining("16777216") },
    });
  });

  test("is refused over gRPC", async () => {
    const headers = { ...headersOf(node), "content-type": "application/grpc", "grpc-encoding": "gzip" };
    const reply = await http2Request(node.url + PUBLISH, headers, envelope(bomb, 1));
    expect(reply.headers["grpc-message"]).toContain("16777216");
  });
});

test("a page of large events ends early, and the next goes on from there", async () => {
  const api = await newProject(node);
  const events = Array(12).fill({ payload: "x".repeat(PAYLOAD_LIMIT - 2) });
  await api.post("/v1/events/batch", { events });
  const { data, pagination } = await api.get("/v1/events");
  expect(data.length).toBeLessThan(12);
  expect(pagination.has_more).toBe(true);
  expect(new Set((await api.all("/v1/events")).map(({ id }) => id)).size).toBe(12);
});
