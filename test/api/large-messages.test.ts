import { compressionGzip } from "@connectrpc/connect-node";
import { expect, test } from "vitest";
import { EventService } from "../../gen/hookwright/v1/event_pb.js";
import { newProject } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { RPC_PROTOCOLS, rpcClient } from "../support/rpc-clients.js";
import { countTo } from "../support/traffic.js";

const node = useNode({ HOOKWRIGHT_ROLE: "api" });

const MIB = 1024 * 1024;
const manyNames = (count) => `{${countTo(count).map((n) => `"${n.toString(36)}":0`)}}`;

test.each(
  RPC_PROTOCOLS.flatMap((protocol) => [
    [protocol, [compressionGzip]],
    [protocol, []],
  ]),
)("a large batch, page and event are whole over %s (%#)", async (protocol, acceptCompression) => {
  const client = rpcClient(EventService, await newProject(node), protocol, { acceptCompression });
  const payloads = countTo(300).map((n) => (n === 7 ? "{" : JSON.stringify({ n, text: "é".repeat(n ? 500 : 99_000) })));

  const batch = await client.publishEventBatch({ events: payloads.map((payloadJson) => ({ payloadJson })) });
  const page = await client.listEvents({ limit: 200 });
  const { event } = await client.getEvent({ id: batch.results[0].event.id });

  expect([batch.accepted, batch.refused, batch.results.findIndex(({ error }) => error)]).toEqual([299, 1, 7]);
  expect(page.data.map(({ payloadJson }) => payloadJson)).toEqual(payloads.slice(100).reverse());
  expect([page.pagination.hasMore, event.payloadJson]).toEqual([true, payloads[0]]);
});

test("a payload may have more names than a request may have items, at a hook too", async () => {
  const api = await newProject(node, { max_payload_bytes: 5 * MIB });
  const payload = `{"names":${manyNames(400_000)},"type":"many.names"}`;
  const { results } = await api.post("/v1/events/batch", `{"events":[{"payload":${payload}}]}`);
  expect((await api.request("GET", `/v1/events/${results[0].event.id}`)).text.includes(payload)).toBe(true);

  const hook = await api.post("/v1/hooks", { name: "Large" });
  await api.post(new URL(hook.url).pathname, payload);
  expect((await api.get(`/v1/hooks/${hook.id}/requests`)).data).toMatchObject([{ type: "many.names" }]);
});

test("an event with far too many labels is refused alone, and a body with a million names at once", async () => {
  const labels = manyNames(50_000).replaceAll(":0", ':""');
  const batch = await node.post("/v1/events/batch", `{"events":[{"payload":1,"labels":${labels}},{"payload":1}]}`);
  expect(batch).toMatchObject({ accepted: 1, results: [{ error: { message: expect.stringContaining("20") } }, {}] });
  expect((await node.request("POST", "/v1/events", manyNames(1_000_000))).body.message).toContain("200000 items");
});

test.each(RPC_PROTOCOLS)("an event with over 20,000 items is refused alone over %s", async (protocol) => {
  const crowded = { payloadJson: "1", metadata: { list: Array(20_001).fill(0) } };
  const events = [{ payloadJson: "1" }, crowded, { payloadJson: "2" }];
  const { results } = await rpcClient(EventService, node, protocol).publishEventBatch({ events });
  expect(results.map(({ error }) => error?.message)).toEqual([
    undefined,
    expect.stringContaining("20000 in one"),
    undefined,
  ]);
});

test("pages and exports of small and large events are whole, and read 2 MiB at a time", async () => {
  const api = await newProject(node);
  const { db } = node.installation;
  const events = countTo(90).map((n) => ({ payload: "x".repeat(n % 3 === 0 ? 1 : 200_000) }));
  const ids = (await api.post("/v1/events/batch", { events })).results.map(({ event }) => event.id);

  await db.setProfilingLevel("all");
  const [listed, exported] = [await api.all("/v1/events"), await api.get("/v1/deliveries/export?type=events")];
  await db.setProfilingLevel("off");

  const expected = events.map(({ payload }, n) => [ids[n], payload.length]);
  for (const rows of [listed.reverse(), exported])
    expect(rows.map(({ id, payload }) => [id, payload.length])).toEqual(expected);
  const largest = await db.collection("system.profile").findOne({}, { sort: { responseLength: -1 } });
  expect(largest.responseLength).toBeLessThan(2.1 * MIB);
});
