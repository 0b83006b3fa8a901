import { Webhook } from "standardwebhooks";
import { describe, expect, test } from "vitest";
import { EventService } from "../../gen/hookwright/v1/event_pb.js";
import { expectBadField, newProject, useReceiver } from "../support/api-fixtures.js";
import { awaitEvent, ownReceiver, QUICK_RETRIES, useNode } from "../support/fixtures.js";
import { RPC_PROTOCOLS, refusalOf, rpcClient } from "../support/rpc-clients.js";

const node = useNode();
const receiver = useReceiver();

const PAYLOADS = [
  '{ "z":9007199254740993, "10":100.00 }',
  '{"id":9007199254740993,"p":1.10,"max":1e308,"over":1E+999,"zero":-0.0}',
  '{ "z":1, "10":2, "2":3, "u":"a\\/b" }',
  '{"t":"a\\u0000b"}',
  '{"a.b":1,"$ref":"x"}',
  '{"__proto__":{"admin":true},"constructor":1}',
  '{"a":1,"a":2}',
  '{\r\n\t"a": [ ],\n "b": "}],\\"\\\\"\r}',
  '["é😀\u2028\ufeff\ufffd","\\u00e9","\\ud800"]',
  '"hi"',
  '""',
  "0",
  "false",
  "null",
  "[]",
];
const inline = (payload) => `{"payload": ${payload} ,"destination":"${receiver.url}"}`;

describe("a JSON payload keeps its bytes", () => {
  test.each(PAYLOADS)("on REST, when delivered, read, listed and replayed: %j", async (payload) => {
    const { id, payload_size } = await node.post("/v1/events", inline(payload));
    expect(payload_size).toBe(Buffer.byteLength(payload));
    expect((await receiver.awaitArrival(id)).body).toEqual(Buffer.from(payload));
    expect((await node.request("GET", `/v1/events/${id}`)).text).toContain(`"payload":${payload},`);
    expect((await node.request("GET", "/v1/events?limit=1")).text).toContain(`"payload":${payload},`);
    const replay = await node.post(`/v1/events/${id}/replay`);
    expect((await receiver.awaitArrival(replay.id)).body).toEqual(Buffer.from(payload));
  });

  test("in a REST batch", async () => {
    const { results } = await node.post("/v1/events/batch", `{"events": [ ${PAYLOADS.map(inline).join(" ,\n")} ]}`);
    const arrivals = await Promise.all(results.map(({ event }) => receiver.awaitArrival(event.id)));
    expect(arrivals.map(({ text }) => text)).toEqual(PAYLOADS);
  });

  test.each(RPC_PROTOCOLS)("over %s, alone, in a batch, read, listed and replayed", async (protocol) => {
    const client = rpcClient(EventService, node, protocol);
    const payloads = [...PAYLOADS, ' \n{"space":"around"}\r\n'];
    const events = payloads.map((payloadJson) => ({ payloadJson, destination: receiver.url }));
    const arrived = (replies) =>
      Promise.all(replies.map(async ({ event }) => (await receiver.awaitArrival(event.id)).text));

    expect(await arrived(await Promise.all(events.map((event) => client.publishEvent(event))))).toEqual(payloads);
    const { results } = await client.publishEventBatch({ events });
    expect(await arrived(results)).toEqual(payloads);
    const read = await Promise.all(results.map(({ event }) => client.getEvent({ id: event.id })));
    expect(read.map(({ event }) => event.payloadJson)).toEqual(payloads);
    const { data } = await client.listEvents({ limit: payloads.length });
    expect(data.map(({ payloadJson }) => payloadJson).reverse()).toEqual(payloads);
    const replays = await Promise.all(results.map(({ event }) => client.replayEvent({ id: event.id })));
    expect(await arrived(replays)).toEqual(payloads);
  });

  test("signed, on a first attempt that fails, its retry, and both kinds of replay", async () => {
    const flaky = await ownReceiver(() => (flaky.arrivals.length === 1 ? 500 : 200));
    const { id: endpoint, secret } = await node.post("/v1/endpoints", { url: flaky.url, ...QUICK_RETRIES });
    const { id } = await node.post("/v1/events", `{"endpoint_id":"${endpoint}","payload":${PAYLOADS[2]}}`);
    const { deliveries } = await awaitEvent(node, id, "delivered");
    await node.post(`/v1/deliveries/${deliveries[0].id}/replay`);
    await node.post(`/v1/events/${id}/replay`);
    for (const { text, headers } of await flaky.awaitArrivals(4)) {
      expect(text).toBe(PAYLOADS[2]);
      new Webhook(secret).verify(text, headers);
    }
  });

  test("through a subscription, even if it is no object", async () => {
    const api = await newProject(node);
    await api.post("/v1/endpoints", { url: receiver.url, event_types: ["*"] });
    for (const payload of ['"hi"', "0", "null", "[]"]) {
      const { id } = await api.post("/v1/events", `{"payload":${payload}}`);
      expect((await receiver.awaitArrival(id)).text).toBe(payload);
    }
  });
});

describe("a payload of bytes", () => {
  const everyByte = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  const contentType = "application/x-thing; charset=latin1";

  test.each(["REST", ...RPC_PROTOCOLS])("arrives unchanged over %s, with its content type", async (protocol) => {
    for (const bytes of [everyByte, Buffer.alloc(0)]) {
      const fields = { contentType, destination: receiver.url };
      const { id } =
        protocol === "REST"
          ? await node.post("/v1/events", { ...fields, payload_bytes: bytes.toString("base64") })
          : (await rpcClient(EventService, node, protocol).publishEvent({ ...fields, payloadBytes: bytes })).event;
      const { body, headers } = await receiver.awaitArrival(id);
      expect([body, headers["content-type"]]).toEqual([bytes, contentType]);
      const event = await node.get(`/v1/events/${id}`);
      expect(event.payload_bytes).toBe(bytes.toString("base64"));
      expect(event).not.toHaveProperty("payload");
    }
  });

  test.each([
    [{ payload_bytes: "AA==" }, "content_type"],
    [{ payload_bytes: "not base64!", content_type: "a/b" }, "payload_bytes"],
    [{ payload_bytes: "AA==", payload: 1, content_type: "a/b" }, "payload_bytes"],
  ])("is refused as %j", async (body, field) => {
    expectBadField(await node.request("POST", "/v1/events", body), field);
  });
});

describe("keys that mean something to MongoDB or JavaScript", () => {
  const keys = ["a.b", "$ref", "$gt", "a\0b", "__proto__", "constructor", "toJSON", "$typeName", "😀"];
  const labels = Object.fromEntries(keys.map((key) => [key, `$${key}`]));
  const metadata = { ...labels, nested: [{ ...labels }, { $typeName: "google.protobuf.Struct", fields: 1 }] };
  const expectSame = (actual, expected) => expect(JSON.stringify(actual)).toBe(JSON.stringify(expected));
  const sorted = (map) => Object.entries(map).sort();

  test("are plain text in labels, metadata and a filter on REST", async () => {
    const { id } = await node.post("/v1/events", { payload: 1, labels, metadata, idempotency_key: "$a.b\0" });
    const event = await node.get(`/v1/events/${id}`);
    expect(sorted(event.labels)).toEqual(sorted(labels));
    expectSame(event.metadata, metadata);
    expect(event.idempotency_key).toBe("$a.b\0");
    for (const key of keys) {
      const filtered = (value) => node.get(`/v1/events?${new URLSearchParams([[`labels.${key}`, value]])}`);
      expect((await filtered(labels[key])).data[0].id).toBe(id);
      expect((await filtered("other")).data).toEqual([]);
    }
  });

  test.each(RPC_PROTOCOLS)("are plain text in labels and metadata over %s", async (protocol) => {
    const client = rpcClient(EventService, node, protocol);
    const { event } = await client.publishEvent({ payloadJson: "1", labels, metadata, idempotencyKey: protocol });
    const read = (await client.getEvent({ id: event.id })).event;
    expect(sorted(read.labels)).toEqual(sorted(labels));
    expectSame(read.metadata, metadata);
    expectSame((await node.get(`/v1/events/${event.id}`)).metadata, metadata);
  });

  test("do not make metadata pass for a protobuf message", async () => {
    const disguised = { $typeName: "google.protobuf.Struct", fields: { a: 1 } };
    const { id } = await node.post("/v1/events", { payload: 1, metadata: disguised, idempotency_key: "disguised" });
    expect((await node.get(`/v1/events/${id}`)).metadata).toEqual(disguised);
    expect((await rpcClient(EventService, node).getEvent({ id })).event.metadata).toEqual(disguised);
  });

  test("are plain text in a receiver's reply", async () => {
    const reply = '{"a.b":1,"$ref":"x","t":"a\0b"}';
    const odd = await ownReceiver((_arrival, response) => {
      response.writeHead(200, ["a.b", "1", "$ref", "x", "__proto__", "y"]).end(reply);
    });
    const { id } = await node.post("/v1/events", { destination: odd.url, payload: 1 });
    const { last_attempt } = await awaitEvent(node, id, "delivered");
    expect(last_attempt.response_body).toBe(reply);
    expect(Object.entries(last_attempt.response_headers)).toEqual(
      expect.arrayContaining([
        ["a.b", "1"],
        ["$ref", "x"],
        ["__proto__", "y"],
      ]),
    );
  });
});

describe.each(RPC_PROTOCOLS)("over %s", (protocol) => {
  test.each(["", "{", "{} {}", "hello", "😀", `{"a":"${"😀".repeat(30)}" x"${"😀".repeat(30)}"}`])(
    "text that is not JSON is refused: %j",
    async (payloadJson) => {
      expect(await refusalOf(rpcClient(EventService, node, protocol).publishEvent({ payloadJson }))).toMatchObject({
        code: "invalid_argument",
        message: expect.stringContaining("payload_json: is not valid JSON"),
      });
    },
  );
});
