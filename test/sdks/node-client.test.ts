import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { SERVICES } from "../../sdks/node/src/gen/services.js";
import { DeliveryStatus, Hookwright, HookwrightError } from "../../sdks/node/src/index.js";
import { awaitFields, ownReceiver, useNode } from "../support/fixtures.js";
import { ADMIN_KEY } from "../support/installation.js";
import { startFaultyProxy } from "./faulty-proxy.js";

const node = useNode();
const clientOf = (url = node.url, options = {}) => new Hookwright({ url, apiKey: node.key, ...options });

test.each([
  [{ payload: { id: 9007199254740993n, text: "é" } }, '{"id":9007199254740993,"text":"é"}'],
  [{ payload: null }, "null"],
  [{ payload: "text" }, '"text"'],
  [{ payloadJson: '{ "z": 100.00 }' }, '{ "z": 100.00 }'],
  [{ payloadBytes: Buffer.from("a,b"), contentType: "text/csv" }, "a,b"],
])("publishes case %#", async (event, text) => {
  const receiver = await ownReceiver();
  await clientOf().publish({ ...event, destination: receiver.url, deliverAt: new Date() });
  expect((await receiver.awaitArrivals(1))[0].text).toBe(text);
});

test("a refusal has its code and fields", async () => {
  const refused = clientOf().endpoints.createEndpoint({});
  await expect(refused).rejects.toBeInstanceOf(HookwrightError);
  await expect(refused).rejects.toMatchObject({ code: "invalid_argument", fields: { url: [expect.any(String)] } });
  await expect(clientOf().publish({ payload: () => {} })).rejects.toMatchObject({ code: "invalid_argument" });
  const stranger = clientOf(node.url, { apiKey: "unknown" });
  await expect(stranger.watchDeliveries().next()).rejects.toMatchObject({ code: "unauthenticated" });
});

test("names the project for the admin key", async () => {
  const client = clientOf(node.url, { apiKey: ADMIN_KEY, project: "prj_absent" });
  await expect(client.events.listEvents()).rejects.toMatchObject({ code: "not_found" });
});

test("a batch whose reply is lost is stored once, with a result for each event", async () => {
  const proxy = await startFaultyProxy(node.url);
  const event = Object.freeze({ type: "scenario.dropped", payload: 1 });
  const results = await clientOf(proxy.url).publishBatch([event, { type: "a b", payload: 1 }, event]);
  expect(proxy.times.dropped).toHaveLength(2);
  expect(results[1].error).toMatchObject({ code: "invalid_argument", fields: { type: [expect.any(String)] } });
  const stored = await node.all("/v1/events?type=scenario.dropped&order=asc");
  expect(stored.map(({ id }) => id)).toEqual([results[0].event.id, results[2].event.id]);
});

test("every list has the fields that paging reads", () => {
  const lists = Object.values(SERVICES).flatMap(({ methods }) =>
    methods.filter(({ output }) => output.field.pagination),
  );
  const isPageable = ({ input, output }) => input.field.cursor && output.field.data;
  expect(lists.length).toBeGreaterThan(10);
  expect(lists.filter((list) => !isPageable(list)).map(String)).toEqual([]);
});

test("pages the list that imitates HookDeploy", async () => {
  const hook = await node.post("/v1/hooks", { name: "paged" });
  for (const body of ["1", "2"]) await fetch(hook.url, { method: "POST", body });
  const { data } = await awaitFields(node, `/v1/hooks/${hook.id}/requests`, { data: [{}, {}] });
  const ids = [];
  for await (const { id } of clientOf().migrations.listEndpointRequests({ hookId: hook.id, limit: 1 })) {
    if (ids.push(id) > 2) break;
  }
  expect(ids).toEqual(data.map(({ id }) => id));
});

test("the README's calls run", async () => {
  const { url } = await ownReceiver();
  const blocks = [...readFileSync("sdks/node/README.md", "utf8").matchAll(/```js\n(.*?)```/gs)].slice(0, 2);
  const code = blocks
    .map(([, block]) => block)
    .join("")
    // The import is passed in, and the endless stream is left out.
    .replace(/^(import |.*watchDeliveries).*$/gm, "")
    .replace("new Hookwright()", "client")
    .replace("http://127.0.0.1:3000", url);
  const printed = [];
  await new Function("client", "console", `return (async () => {${code}})()`)(clientOf(), {
    log: (line) => printed.push(line),
  });
  expect(printed).toEqual(Array(4).fill(expect.stringMatching(/^evt_/)));
});

test("follows deliveries", async () => {
  const { url } = await ownReceiver();
  const client = clientOf();
  let published: Promise<{ id: string }>;
  const onLive = () => {
    published = client.publish({ type: "watched", payload: 1, destination: url });
  };
  const stream = client.watchDeliveries({ status: DeliveryStatus.DELIVERED, eventType: "watched" }, { onLive });
  expect((await stream.next()).value.eventId).toBe((await published).id);
  await stream.return();
});

test.each(["leaving the loop", "aborting"])("%s closes a stream's connection", async (how) => {
  const server = await ownReceiver((_arrival, response) => {
    response.writeHead(200, { "content-type": "application/connect+proto" }).write(Buffer.alloc(5));
  });
  const controller = new AbortController();
  const stream = clientOf(server.url).deliveries.watchDeliveries({}, { signal: controller.signal });
  await stream.next();
  expect(server.open).toBe(1);
  if (how === "aborting") {
    const waiting = stream.next();
    controller.abort();
    await expect(waiting).rejects.toMatchObject({ code: "canceled" });
  } else await stream.return();
  await expect.poll(() => server.open).toBe(0);
});

describe("against a server that fails", () => {
  const refuse = (status, seconds) => (_arrival, response) =>
    void response.writeHead(status, seconds ? { "retry-after": seconds } : {}).end();
  const cut = (_arrival, response) => void response.destroy();
  const read = (client, options) => client.events.getEvent({ id: "evt_1" }, options);
  const change = (client, options) => client.endpoints.createEndpoint({}, options);
  const publish = (client, options) => client.publish({ payload: 1 }, options);
  const watch = (client, options) => client.watchDeliveries({}, options).next();

  test.each([
    ["a read is repeated after a 503", read, refuse(503), "unavailable", 2],
    ["a read is repeated after a lost reply", read, cut, "unavailable", 2],
    ["a stream is opened again after a 503", watch, refuse(503), "unavailable", 2],
    ["a change is not repeated after a 503", change, refuse(503), "unavailable", 1],
    ["a change is not repeated after a lost reply", change, cut, "unavailable", 1],
    ["a change is repeated after a 429", change, refuse(429), "resource_exhausted", 2],
    ["a quota is not waited for", publish, refuse(429, "86400"), "resource_exhausted", 1],
    ["a wait beyond the deadline is not begun", publish, refuse(429, "30"), "resource_exhausted", 1],
  ])("%s", async (_name, call, answer, code, requests) => {
    const server = await ownReceiver(answer);
    await expect(call(clientOf(server.url), { maxRetries: 1, timeoutMs: 20_000 })).rejects.toMatchObject({ code });
    expect(server.arrivals).toHaveLength(requests);
  });

  test("a failed publish tells the key that it used", async () => {
    const server = await ownReceiver(cut);
    const error = await publish(clientOf(server.url), { maxRetries: 0 }).catch((thrown) => thrown);
    expect(server.arrivals[0].text).toContain(error.idempotencyKeys[0]);
  });

  test("silence ends at the deadline", async () => {
    const server = await ownReceiver(() => undefined);
    await expect(read(clientOf(server.url), { timeoutMs: 100 })).rejects.toMatchObject({ code: "deadline_exceeded" });
  });

  test.each([
    ["a request", () => undefined],
    ["a wait", refuse(429, "50")],
  ])("an abort ends %s", async (_name, answer) => {
    const server = await ownReceiver(answer);
    const controller = new AbortController();
    const call = read(clientOf(server.url), { signal: controller.signal });
    await server.awaitArrivals(1);
    controller.abort(new Error("enough"));
    await expect(call).rejects.toMatchObject({ code: "canceled" });
  });
});
