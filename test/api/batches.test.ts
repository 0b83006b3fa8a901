import { expect, test } from "vitest";
import { EventService } from "../../gen/hookwright/v1/event_pb.js";
import { expectBadField, idsOf, newProject, useReceiver } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { RPC_PROTOCOLS, rpcClient } from "../support/rpc-clients.js";

const node = useNode();
const receiver = useReceiver();

test("each event has its own result, and a bad one does not stop the rest", async () => {
  const api = await newProject(node);
  const destination = receiver.url;
  const events = [
    { destination, payload: "first" },
    { destination },
    { payload: 1, channel: "c".repeat(256) },
    { payload: 1, endpoint_id: "ep_none" },
    { payload: "x".repeat(256 * 1024) },
    { destination, payload: "last" },
  ];
  const { status, body } = await api.request("POST", "/v1/events/batch", { events });
  const accepted = { event: { status: "queued", destination }, error: null };
  const refused = (field) => ({
    event: null,
    error: { error: "invalid_argument", details: { [field]: [expect.any(String)] } },
  });
  expect(status).toBe(200);
  expect(body).toMatchObject({
    accepted: 2,
    refused: 4,
    results: [
      accepted,
      refused("payload"),
      refused("channel"),
      { error: { error: "not_found" } },
      refused("payload"),
      accepted,
    ],
  });
  expect((await api.all("/v1/events?order=asc")).map(({ payload }) => payload)).toEqual(["first", "last"]);
  expect((await receiver.awaitArrival(body.results[5].event.id)).text).toBe('"last"');
});

test.each(RPC_PROTOCOLS)("over %s a result names the field as the proto file does", async (protocol) => {
  const events = [{ payloadJson: "😀" }, { payloadJson: "1" }];
  const reply = await rpcClient(EventService, node, protocol).publishEventBatch({ events });
  expect(reply).toMatchObject({ accepted: 1, refused: 1 });
  expect(Object.keys(reply.results[0].error.details)).toEqual(["payload_json"]);
});

test("a batch of only bad events still has its results", async () => {
  expect(await node.post("/v1/events/batch", { events: [{}, {}] })).toMatchObject({ accepted: 0, refused: 2 });
});

test("1,000 events are stored in their order", async () => {
  const api = await newProject(node);
  const events = Array.from({ length: 1000 }, (_, payload) => ({ payload }));
  const { results } = await api.post("/v1/events/batch", { events });
  const listed = await api.all("/v1/events?order=asc");
  expect(listed.map(({ payload }) => ({ payload }))).toEqual(events);
  expect(idsOf(listed)).toEqual(results.map(({ event }) => event.id));
});

test.each([
  ["events", undefined],
  ["events", []],
  ["events", { payload: 1 }],
  ["events", Array(1001).fill({ payload: 1 })],
  ["events[1]", [{ payload: 1 }, null]],
  ["events[1].colour", [{ payload: 1 }, { payload: 1, colour: "red" }]],
])("a batch of the wrong shape is refused whole, naming %s (%#)", async (field, events) => {
  const api = await newProject(node);
  expectBadField(await api.request("POST", "/v1/events/batch", { events }), field);
  expect(await api.all("/v1/events")).toEqual([]);
});
