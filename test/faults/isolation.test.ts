import { expect, test } from "vitest";
import { awaitFields, ownInstallation, ownReceiver } from "../support/fixtures.js";
import { costlyOperations } from "../support/profiler.js";
import { awaitAccepted, countTo, publishMany } from "../support/traffic.js";

test("2,000 events for an endpoint that never answers take few sockets, and another's events pass them", async () => {
  const node = await ownInstallation().startNode();
  const receiver = await ownReceiver(({ path }) => (path === "/fast" ? 200 : undefined));
  const { id } = await node.post("/v1/endpoints", { url: `${receiver.url}/hangs`, timeout_ms: 120_000 });
  await publishMany(node, 2000, (index) => ({ endpoint_id: id, payload: index }));

  await awaitAccepted(
    receiver,
    await publishMany(node, 200, () => ({ destination: `${receiver.url}/fast`, payload: 1 })),
  );
  expect(receiver.arrivals.filter(({ path }) => path === "/hangs")).toHaveLength(16);
});

test("endpoints that hang cannot use up a worker's capacity", async () => {
  const node = await ownInstallation().startNode({ HOOKWRIGHT_MAX_IN_FLIGHT: "64" });
  const receiver = await ownReceiver(({ path }) => (path === "/fast" ? 200 : undefined));
  for (const _ of countTo(20)) {
    await node.post("/v1/endpoints", { url: `${receiver.url}/hangs`, event_types: ["t"], timeout_ms: 120_000 });
  }
  await publishMany(node, 50, (index) => ({ type: "t", payload: index }));
  await receiver.awaitArrivals(40);

  await awaitAccepted(
    receiver,
    await publishMany(node, 100, () => ({ destination: `${receiver.url}/fast`, payload: 1 })),
  );
  expect(receiver.arrivals.filter(({ path }) => path === "/hangs").length).toBeLessThanOrEqual(48 + 20);
});

test("100,000 events behind one waiting head hold up no other key, and cost no steady work", async () => {
  const installation = ownInstallation();
  const node = await installation.startNode();
  const receiver = await ownReceiver(({ text }) => (text === '"other"' ? 200 : 500));
  const { id } = await node.post("/v1/endpoints", { url: receiver.url, retry_policy: { schedule: [3600] } });
  const [head] = await publishMany(node, 100_000, (index) => ({ endpoint_id: id, order_key: "stuck", payload: index }));
  await awaitFields(node, `/v1/events/${head}`, { attempts: 1 });
  const { db } = installation;
  await expect.poll(() => db.collection("deliveries").countDocuments({ due: { $gte: 0 } }, { hint: "by_due" })).toBe(1);

  const costly = await costlyOperations(db, 20, async () => {
    const other = await node.post("/v1/events", { endpoint_id: id, order_key: "free", payload: "other" });
    await node.post("/v1/events", { endpoint_id: id, order_key: "stuck", payload: "last" });
    await awaitAccepted(receiver, [other.id]);
    expect(receiver.arrivals.map((arrival) => arrival.id)).toEqual([head, other.id]);
  });
  expect(costly).toEqual([]);
  expect(receiver.arrivals).toHaveLength(2);
}, 180_000);
