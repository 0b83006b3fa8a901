import { create, toBinary } from "@bufbuild/protobuf";
import { expect, onTestFinished, test } from "vitest";
import { PublishEventRequestSchema } from "../../gen/hookwright/v1/event_pb.js";
import { newProject } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { END_HEADERS, frame, headerBlock, onStreams, openRawHttp2 } from "../support/raw-sockets.js";

const node = useNode({ HOOKWRIGHT_ROLE: "api" });

const MIB = 1024 * 1024;
const SERVICE = "/hookwright.v1.EventService";
const BINARY = { "content-type": "application/proto" };
const statusOf = async (api, path, body = { payload: 1 }) => (await api.request("POST", path, body)).status;

/** Begins requests whose bodies never come, until one is refused. Returns how to hang up. */
async function hold(path, headers, { connections = 1, streams }) {
  const block = headerBlock("POST", path, { "content-type": "application/json", ...headers });
  const clients = await Promise.all(Array.from({ length: connections }, () => openRawHttp2(node)));
  for (const { socket } of clients)
    socket.write(onStreams(streams, (stream) => [frame("headers", END_HEADERS, stream, block)]));
  const hangUp = () => clients.map(({ socket }) => socket.destroy());
  onTestFinished(hangUp);
  await expect.poll(() => clients.some(({ received }) => received().includes("more than it can hold"))).toBe(true);
  return hangUp;
}

test("a project that fills its room gets 503s until it lets go, and others are served", async () => {
  const flooder = await newProject(node);
  await flooder.get("/v1/events");
  const headers = { "x-api-key": flooder.key, "content-length": `${16 * MIB}` };
  const hangUp = await hold("/v1/events/batch", headers, { streams: 20 });
  const large = '{"payload":1}'.padEnd(16 * MIB);
  expect(await statusOf(flooder, "/v1/events", large)).toBe(503);
  const { body, headers: said } = await flooder.request("POST", `${SERVICE}/PublishEvent`, large);
  expect([body.code, said.get("retry-after")]).toEqual(["unavailable", "1"]);
  expect(await statusOf(node, "/v1/events", large)).toBe(201);
  hangUp();
  await expect.poll(() => statusOf(flooder, "/v1/events", large)).toBe(201);
});

test("a flooded hook leaves room for its project", async () => {
  const path = new URL((await node.post("/v1/hooks", { name: "Flooded" })).url).pathname;
  const hangUp = await hold(path, { "content-length": `${MIB / 4}` }, { connections: 2, streams: 256 });
  expect(await statusOf(node, path, "x".repeat(MIB / 4))).toBe(503);
  expect(await statusOf(node, "/v1/events")).toBe(201);
  hangUp();
  await expect.poll(() => statusOf(node, path, "x".repeat(MIB / 4))).toBe(200);
});

test.each(["/grpc.health.v1.Health/List", "/hookwright.v1.UserService/GetSession"])(
  "strangers who flood %s leave room for the other calls",
  async (path) => {
    const hangUp = await hold(path, {}, { connections: 5, streams: 256 });
    expect(await statusOf(node, path, {})).toBe(503);
    expect(await statusOf(node, "/grpc.health.v1.Health/Check", {})).toBe(200);
    expect(await statusOf(node, "/v1/events")).toBe(201);
    hangUp();
    await expect.poll(() => statusOf(node, path, {})).toBe(200);
  },
);

const crowded = `"metadata":{"a":[${Array(200_001).fill("{}")}]}`;
const emptyEvents = Buffer.alloc(2 * 200_001, Buffer.from([0x0a, 0]));

test.each([
  ["REST", "/v1/events", `{"payload":1,${crowded}}`, {}],
  ["Connect JSON", `${SERVICE}/PublishEvent`, `{"payload_json":"1",${crowded}}`, {}],
  ["the binary form", `${SERVICE}/PublishEventBatch`, emptyEvents, BINARY],
])("more than 200,000 items are refused on %s", async (_name, path, body, headers) => {
  expect((await node.request("POST", path, body, headers)).body.message).toContain("200000 items");
});

test("a binary message that would be costly to decode is refused, and one with unknown fields is not", async () => {
  const binaryOf = (fields) => toBinary(PublishEventRequestSchema, create(PublishEventRequestSchema, fields));
  const publish = async (...parts) =>
    (await node.request("POST", `${SERVICE}/PublishEvent`, Buffer.concat(parts), BINARY)).body?.message;
  const sound = binaryOf({ payloadJson: "1", metadata: { a: 1 } });
  expect(await publish(sound, sound)).toContain("metadata is given twice");
  const [labelsTag] = binaryOf({ labels: { a: "b" } });
  expect(await publish(sound, Buffer.from([labelsTag & ~7, 0]))).toContain("labels has the wrong wire type");
  expect(await publish(sound, Buffer.from([0xf8, 0x7f, 1]))).toBeUndefined();
});
