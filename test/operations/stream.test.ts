import { once } from "node:events";
import http2 from "node:http2";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { beforeAll, vi } from "vitest";
import { DeliveryService, DeliveryStatus } from "../../gen/hookwright/v1/delivery_pb.js";
import { ONE_ATTEMPT } from "../deliver/harness.js";
import { useNode } from "../support/fixtures.js";
import { rpcClient } from "../support/rpc-clients.js";
import { countTo } from "../support/traffic.js";
import { testWithProject } from "./harness.js";

const node = useNode();
const test = testWithProject(node);
/** Streams are read here, while `node` publishes and delivers. */
const other = {};
beforeAll(async () => {
  Object.assign(other, await node.installation.startNode({ HOOKWRIGHT_ROLE: "api" }));
});

const READERS = {
  async *REST({ url, key }, filter, signal) {
    const path = `/v1/deliveries/stream?${new URLSearchParams(filter)}`;
    const response = await fetch(url + path, { headers: { "x-api-key": key }, signal });
    if (!response.ok) throw new Error(await response.text());
    for await (const line of createInterface({ input: Readable.fromWeb(response.body) })) {
      const { delivery } = JSON.parse(line);
      yield delivery && { event: delivery.event_id, status: delivery.status };
    }
  },
  async *gRPC(server, { status, ...filter }, signal) {
    const request = { ...filter, status: DeliveryStatus[status?.toUpperCase()] };
    for await (const { delivery } of rpcClient(DeliveryService, server).watchDeliveries(request, { signal }))
      yield delivery && { event: delivery.eventId, status: DeliveryStatus[delivery.status].toLowerCase() };
  },
};
const PROTOCOLS = Object.keys(READERS);

/** Resolves once the stream is live. */
async function watch(protocol, key, filter = {}, { url } = other) {
  const leaving = new AbortController();
  const changes = READERS[protocol]({ url, key }, filter, leaving.signal);
  await changes.next();
  const watcher = { seen: [], error: undefined, leave: () => leaving.abort() };
  (async () => {
    for await (const change of changes) if (change) watcher.seen.push(change);
  })().catch((error) => Object.assign(watcher, { error }));
  return watcher;
}

const eventsOf = ({ seen }) => [...new Set(seen.map(({ event }) => event))].sort();

test.concurrent.for(PROTOCOLS)(
  "a %s stream follows another node's deliveries, by filter",
  async (protocol, { own, expect }) => {
    own.receiver.answer = ({ text }) => Number(text);
    const acme = await own.application("acme");
    const [plain, theirs] = await Promise.all([
      own.endpoint(),
      own.endpoint({ application_id: acme.id, ...ONE_ATTEMPT }),
    ]);
    const filters = [{ status: "dead" }, { endpointId: theirs.id }, { applicationId: "acme" }, { eventType: "wanted" }];
    const narrow = await Promise.all(filters.map((filter) => watch(protocol, own.key, filter)));
    narrow.push(await watch(protocol, (await own.portal(acme)).key));
    const [wide, ofTests] = await Promise.all([own.key, own.test.key].map((key) => watch(protocol, key)));

    const first = await own.post("/v1/events", { endpoint_id: plain.id, type: "other", payload: 200 });
    await expect.poll(() => wide.seen.at(-1)).toEqual({ event: first.id, status: "delivered" });
    const trial = await own.test.post("/v1/events", { endpoint_id: theirs.id, payload: 200 });
    const wanted = await own.post("/v1/events", { endpoint_id: theirs.id, type: "wanted", payload: 500 });

    for (const watcher of [wide, ...narrow])
      await expect.poll(() => watcher.seen.at(-1)).toEqual({ event: wanted.id, status: "dead" });
    expect(narrow.map(eventsOf)).toEqual(narrow.map(() => [wanted.id]));
    expect(eventsOf(wide)).toEqual([first.id, wanted.id]);
    await expect.poll(() => ofTests.seen).toEqual([{ event: trial.id, status: "skipped" }]);
    await own.post("/v1/dlq/archive", { filter: {} });
    await expect.poll(() => wide.seen.at(-1)).toEqual({ event: wanted.id, status: "failed" });
  },
);

test.concurrent.for(PROTOCOLS)("a %s stream ends once its key is revoked", async (protocol, { own, expect }) => {
  const key = await own.post("/v1/api-keys", { scopes: ["read"] });
  const watcher = await watch(protocol, key.key);
  await own.delete(`/v1/api-keys/${key.id}`);

  async function publishAndLook() {
    await own.post("/v1/events", { destination: own.receiver.url, payload: 1 });
    return watcher.error?.message;
  }
  await expect.poll(publishAndLook, { interval: 200 }).toMatch(protocol === "gRPC" ? /unauthenticated/ : /terminated/);
});

test.concurrent.for(PROTOCOLS)("a %s stream that is left gives its place back", async (protocol, { own, expect }) => {
  const watchers = await Promise.all(countTo(100).map(() => watch(protocol, own.key)));
  await expect(watch(protocol, own.key)).rejects.toThrow(/resource_exhausted/);

  for (const { leave } of watchers) leave();

  const last = await vi.waitFor(() => watch(protocol, own.key), { timeout: 20_000 });
  const { id } = await own.post("/v1/events", { destination: own.receiver.url, payload: 1 });
  await expect.poll(() => eventsOf(last)).toEqual([id]);
});

test.concurrent("open streams do not hold up a SIGTERM, and their readers learn of it", async ({ own, expect }) => {
  const stopping = await node.installation.startNode({ HOOKWRIGHT_ROLE: "api" });
  const watchers = await Promise.all(PROTOCOLS.map((protocol) => watch(protocol, own.key, {}, stopping)));

  expect(await stopping.stop()).toBe(0);

  for (const watcher of watchers) await expect.poll(() => watcher.error).toBeDefined();
});

test("a project's streams share their queries", async ({ own, expect }) => {
  const watchers = await Promise.all(countTo(30).map(() => watch("REST", own.key, { status: "delivered" })));
  await own.db.setProfilingLevel("all");
  const { id } = await own.post("/v1/events", { destination: own.receiver.url, payload: 1 });
  for (const watcher of watchers) await expect.poll(() => eventsOf(watcher)).toEqual([id]);
  await own.db.setProfilingLevel("off");
  const reads = { "command.hint": "by_event", "command.filter.project": own.project };
  expect([1, 2, 3]).toContain(await own.db.collection("system.profile").countDocuments(reads));
  for (const { leave } of watchers) leave();
});

test("a stream that is not read holds up no other, and later says how much it missed", async ({
  own,
  expect,
  onTestFinished,
}) => {
  const session = http2.connect(other.url);
  onTestFinished(() => session.destroy());
  const slow = session.request({ ":path": "/v1/deliveries/stream?status=delivered", "x-api-key": own.key });
  await once(slow, "response");
  const quick = await watch("REST", own.key, { status: "delivered" });
  // Each change shows the URL twice, so these are more than a project may keep.
  const { id } = await own.endpoint({ url: `${own.receiver.url}/${"a".repeat(8000)}` });
  const events = Array(600).fill({ endpoint_id: id, payload: 1 });
  for (const _ of countTo(2)) await own.post("/v1/events/batch", { events });
  await expect.poll(() => eventsOf(quick).length).toBe(1200);

  const told = { shown: 0, missed: 0 };
  for await (const line of createInterface({ input: slow })) {
    const { delivery, missed } = JSON.parse(line);
    Object.assign(told, { shown: told.shown + Number(delivery !== null), missed: told.missed + missed });
    if (told.shown + told.missed >= 1200) break;
  }
  expect(told.missed).toBeGreaterThan(0);
  expect(told.shown + told.missed).toBe(1200);
});
