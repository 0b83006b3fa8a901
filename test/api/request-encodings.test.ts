import { gzipSync } from "node:zlib";
import { create, toBinary } from "@bufbuild/protobuf";
import { compressionGzip } from "@connectrpc/connect-node";
import { describe, expect, test } from "vitest";
import { EventService, PublishEventRequestSchema } from "../../gen/hookwright/v1/event_pb.js";
import { expectBadField, newProject, useReceiver } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { envelope, http1Post, http2Request } from "../support/raw-http.js";
import { RPC_PROTOCOLS, refusalOf, rpcClient } from "../support/rpc-clients.js";

const node = useNode();
const receiver = useReceiver();

const PUBLISH = "/hookwright.v1.EventService/PublishEvent";
const PAYLOAD = '{\r\n  "name": "Zoë 😀"\r\n}';
const utf16 = (text) => Buffer.from(text, "utf16le");

describe.each([
  ["REST", "/v1/events", `"payload": ${PAYLOAD}`],
  ["Connect JSON", PUBLISH, `"payload_json": ${JSON.stringify(PAYLOAD)}`],
])("a request file on %s", (_protocol, path, payloadField) => {
  const file = () => `{\r\n"destination": "${receiver.url}",\r\n${payloadField}\r\n}\r\n`;

  test.each([
    ["UTF-8", (text) => Buffer.from(text), {}],
    ["UTF-8 with a mark", (text) => Buffer.from(`\ufeff${text}`), {}],
    ["UTF-16LE with a mark", (text) => utf16(`\ufeff${text}`), {}],
    ["UTF-16BE with a mark", (text) => utf16(`\ufeff${text}`).swap16(), {}],
    ["gzip", (text) => gzipSync(text), { "content-encoding": "gzip" }],
    ["gzipped UTF-16", (text) => gzipSync(utf16(`\ufeff${text}`)), { "content-encoding": "GZIP" }],
  ])("in %s is delivered in UTF-8, with its line ends", async (_name, encode, headers) => {
    const reply = await node.post(path, encode(file()), headers);
    expect((await receiver.awaitArrival((reply.event ?? reply).id)).body).toEqual(Buffer.from(PAYLOAD));
  });

  test.each([
    ["Latin-1", (text) => Buffer.from(text.replace("😀", ""), "latin1"), /not valid UTF-8/],
    ["UTF-16 without a mark", (text) => utf16(text.replace("ë 😀", "")), /not valid text/],
    ["UTF-16 cut short", (text) => utf16(`\ufeff${text}`).subarray(0, -1), /not valid UTF-16/],
    ["gzip that is not declared", (text) => gzipSync(text), /not valid UTF-8/],
  ])("in %s is refused as not text", async (_name, encode, message) => {
    const api = await newProject(node);
    expect(await api.request("POST", path, encode(file()))).toMatchObject({
      status: 400,
      body: { message: expect.stringMatching(message) },
    });
    expect(await api.all("/v1/events")).toEqual([]);
  });

  test("that is not the gzip that it claims is refused", async () => {
    for (const body of [file(), gzipSync(file()).subarray(0, -5)]) {
      const reply = await node.request("POST", path, body, { "content-encoding": "gzip" });
      expect([reply.status, reply.body.message]).toEqual([400, expect.stringContaining("not gzip")]);
    }
  });
});

test.each([
  [undefined, 201],
  ["application/x-www-form-urlencoded", 201],
  ["text/plain;charset=UTF-8", 201],
  ["Application/JSON; charset=utf-8", 201],
  ["application/vnd.api+json", 201],
  ["application/xml", 415],
  ["multipart/form-data; boundary=x", 415],
])("JSON with the content type %s gets a %i on REST", async (type, status) => {
  const headers = { "x-api-key": node.key, ...(type && { "content-type": type }) };
  expect((await http1Post(`${node.url}/v1/events`, headers, '{"payload":"a+b=%7E&c"}')).status).toBe(status);
  if (status === 201) expect((await node.get("/v1/events?limit=1")).data[0].payload).toBe("a+b=%7E&c");
});

test("an unknown content encoding gets a 415 that names the known ones", async () => {
  const reply = await node.request("POST", "/v1/events", "{}", { "content-encoding": "br" });
  expect([reply.status, reply.body.message]).toEqual([415, expect.stringContaining("gzip")]);
});

test.each(RPC_PROTOCOLS)("a stock %s client may compress", async (protocol) => {
  const client = rpcClient(EventService, node, protocol, { sendCompression: compressionGzip, compressMinBytes: 1 });
  const { event } = await client.publishEvent({ payloadJson: PAYLOAD, destination: receiver.url });
  expect((await receiver.awaitArrival(event.id)).text).toBe(PAYLOAD);
});

describe("a key that is given twice", () => {
  test.each([
    ['{"payload":1,"payload":2}', "payload"],
    ['{"payload":1,"p\\u0061yload":2}', "payload"],
    ['{"payload":1,"order_key":"a","orderKey":"b"}', "order_key"],
    ['{"payload":1,"labels":{"a":"1","a":"2"}}', "labels.a"],
    ['{"payload":1,"headers":{"a":"1","a":"2"}}', "headers.a"],
  ])("is refused on REST: %s", async (body, field) => {
    expectBadField(await node.request("POST", "/v1/events", body), field);
  });

  test("is refused on Connect JSON", async () => {
    const reply = await node.request("POST", PUBLISH, '{"payload_json":"1","payload_json":"2"}');
    expect([reply.status, reply.body.message]).toEqual([400, expect.stringContaining("payload_json")]);
  });
});

test.each([
  ["/v1/events", '{"payload":1,"channel":"\\ud800"}'],
  ["/v1/events", '{"payload":1,"labels":{"\\ud800":"a"}}'],
  ["/v1/events", '{"payload":1,"metadata":{"a":["\\udc00"]}}'],
  ["/v1/events", '{"payload":1,"\\ud800":1}'],
  [PUBLISH, '{"payload_json":"\\"\\ud800\\""}'],
  [PUBLISH, '{"payload_json":"1","labels":{"\\ud800":"a"}}'],
  [PUBLISH, '{"payload_json":"1","metadata":{"a":["\\udc00"]}}'],
])("half a surrogate pair is refused at %s: %s", async (path, body) => {
  expect((await node.request("POST", path, body)).status).toBe(400);
});

describe("a message that cannot be read is the caller's fault", () => {
  const binary = Buffer.from(
    toBinary(PublishEventRequestSchema, create(PublishEventRequestSchema, { payloadJson: '"?"' })),
  );
  const notUtf8 = (bytes) => Buffer.from(bytes).map((byte) => (byte === 0x3f ? 0xff : byte));
  const MESSAGES = [
    ["proto", "a string that is not UTF-8", notUtf8(binary)],
    ["proto", "a message cut short", binary.subarray(0, -1)],
    ["json", "bytes that are not UTF-8", notUtf8('{"payload_json":"\\"?\\""}')],
    ["json", "broken JSON", Buffer.from('{"payload_json":😀')],
  ];

  test.each(MESSAGES)("on Connect, as %s: %s", async (format, _name, message) => {
    const reply = await node.request("POST", PUBLISH, message, { "content-type": `application/${format}` });
    expect([reply.status, reply.body.code]).toEqual([400, "invalid_argument"]);
  });

  test.each(MESSAGES)("on gRPC and gRPC-Web, as %s: %s", async (format, _name, message) => {
    for (const protocol of ["grpc", "grpc-web"]) {
      const headers = { "x-api-key": node.key, "content-type": `application/${protocol}+${format}` };
      for (const body of [envelope(message), envelope(gzipSync(message), 1)]) {
        const reply = await http2Request(node.url + PUBLISH, { ...headers, "grpc-encoding": "gzip" }, body);
        expect(reply.headers["grpc-status"] ?? /grpc-status: (\d+)/.exec(reply.text)[1]).toBe("3");
      }
    }
  });

  test.each([
    ["no message", Buffer.alloc(0)],
    ["half a message", envelope(binary).subarray(0, -1)],
    ["two messages", Buffer.concat([envelope(binary), envelope(binary)])],
  ])("on gRPC, with %s", async (_name, body) => {
    const headers = { "x-api-key": node.key, "content-type": "application/grpc" };
    expect((await http2Request(node.url + PUBLISH, headers, body)).headers["grpc-status"]).toBe("3");
  });

  test.each(["encoding=proto&base64=1&message=CgU", "encoding=proto&base64=1&message=*", "encoding=json&message=%7B"])(
    "in a Connect GET: %s",
    async (query) => {
      const url = `${node.url}/hookwright.v1.EventService/GetEvent?connect=v1&${query}`;
      expect((await fetch(url, { headers: { "x-api-key": node.key } })).status).toBe(400);
    },
  );
});

test.each([
  ["metadata", { metadata: { a: Number.NaN } }],
  ["metadata", { metadata: { a: [Number.POSITIVE_INFINITY] } }],
  ["deliver_at", { deliverAt: { seconds: 1n, nanos: -5 } }],
  ["deliver_at", { deliverAt: { seconds: 1n, nanos: 2_000_000_000 } }],
  ["deliver_at", { deliverAt: { seconds: 2n ** 62n } }],
])("a value of %s that only the binary form can hold is refused (%#)", async (field, fields) => {
  for (const idempotencyKey of ["", "key"]) {
    const call = rpcClient(EventService, node).publishEvent({ payloadJson: "1", idempotencyKey, ...fields });
    expect(await refusalOf(call)).toMatchObject({ code: "invalid_argument", message: expect.stringContaining(field) });
  }
});
