import { expect, test } from "vitest";
import { awaitEvent, ownInstallation, ownReceiver, QUICK_RETRIES } from "../support/fixtures.js";
import { ownRedis } from "../support/own-stores.js";
import { acceptedSteps, awaitAccepted, countTo, publishMany, publishSurely } from "../support/traffic.js";

const startTwo = (installation) => Promise.all([installation.startNode(), installation.startNode()]);

/** Each key's events go out one after another, through the nodes in turn; the keys run side by side. */
async function publishStreams(nodes, keys: number, steps: number, onAcknowledged = () => {}) {
  const streams = countTo(keys).map(async (key) => {
    const ids = [];
    for (const step of countTo(steps)) {
      const event = { type: "t", order_key: `k${key}`, idempotency_key: `${key}-${step}`, payload: { key, step } };
      ids.push(await publishSurely(nodes, event, step));
      await onAcknowledged();
    }
    return ids;
  });
  return (await Promise.all(streams)).flat();
}

const inOrder = (keys: number, steps: number) => Object.fromEntries(countTo(keys).map((key) => [key, countTo(steps)]));

test("ten keys of forty events arrive in order, and once, though every seventh request fails", async () => {
  const nodes = await startTwo(ownInstallation());
  let requests = 0;
  const receiver = await ownReceiver(() => (++requests % 7 === 0 ? 500 : 200));
  await nodes[0].post("/v1/endpoints", { url: receiver.url, event_types: ["t"], retry_policy: { schedule: [0.05] } });

  await awaitAccepted(receiver, await publishStreams(nodes, 10, 40));
  expect(acceptedSteps(receiver)).toEqual(inOrder(10, 40));
  expect(receiver.arrivals.filter(({ status }) => status === 200)).toHaveLength(400);
});

test("under load, a kill -9 of the node that holds the lane and a FLUSHALL lose nothing and keep the order", async () => {
  const redis = await ownRedis();
  const installation = ownInstallation(redis.stores);
  const holder = await installation.startNode();
  let requests = 0;
  const receiver = await ownReceiver(() => (++requests % 11 === 0 ? 503 : 200));
  const hanging = await ownReceiver(() => undefined);
  await holder.post("/v1/endpoints", { url: receiver.url, event_types: ["t"], ...QUICK_RETRIES });
  const stuck = await holder.post("/v1/events", { destination: hanging.url, payload: 1 });
  await hanging.awaitArrivals(1);
  const survivor = await installation.startNode();

  let acknowledged = 0;
  const ids = await publishStreams([holder, survivor], 20, 50, async () => {
    const count = ++acknowledged;
    if (count === 200 || count === 700) await redis.command("FLUSHALL");
    if (count === 400) await holder.stop("SIGKILL");
  });
  hanging.answer = () => 200;

  await awaitAccepted(receiver, ids);
  expect(acceptedSteps(receiver)).toEqual(inOrder(20, 50));
  expect(await installation.db.collection("events").countDocuments({ type: "t" })).toBe(1000);
  await expect
    .poll(async () => (await survivor.all("/v1/events?status=delivered&type=t")).length, { timeout: 30_000 })
    .toBe(1000);
  expect((await hanging.awaitArrivals(2)).map(({ id }) => id)).toEqual([stuck.id, stuck.id]);
}, 120_000);

test("a dead worker's attempt is made again by another, under the same id", async () => {
  const installation = ownInstallation();
  const doomed = await installation.startNode();
  const receiver = await ownReceiver(() => undefined);
  const { id } = await doomed.post("/v1/events", { destination: receiver.url, payload: 1 });
  await receiver.awaitArrivals(1);
  const survivor = await installation.startNode();
  receiver.answer = () => 200;
  await doomed.stop("SIGKILL");

  await awaitEvent(survivor, id, "delivered");
  expect(receiver.arrivals.map((arrival) => arrival.id)).toEqual([id, id]);
});

test("a worker that wakes after its lease has gone cannot overwrite the newer result", async () => {
  const installation = ownInstallation();
  const frozen = await installation.startNode();
  let held: import("node:http").ServerResponse;
  const receiver = await ownReceiver((_arrival, response) => {
    if (held) return 200;
    held = response;
  });
  const { id } = await frozen.post("/v1/events", { destination: receiver.url, payload: 1 });
  await receiver.awaitArrivals(1);
  const other = await installation.startNode();
  frozen.child.kill("SIGSTOP");
  await awaitEvent(other, id, "delivered");

  held.writeHead(500).end();
  frozen.child.kill("SIGCONT");
  expect(await frozen.stop()).toBe(0);
  expect(await other.get(`/v1/events/${id}`)).toMatchObject({
    status: "delivered",
    deliveries: [{ status: "delivered" }],
  });
  expect(receiver.arrivals).toHaveLength(2);
});

test("after a FLUSHALL, a live holder keeps its lane, so nothing is in flight twice", async () => {
  const redis = await ownRedis();
  const nodes = await startTwo(ownInstallation(redis.stores));
  const responses = [];
  const slow = await ownReceiver((_arrival, response) => void responses.push(response));
  const marker = await ownReceiver();
  const ids = await publishMany(nodes[0], 5, (index) => ({ destination: `${slow.url}/${index}`, payload: index }));
  await slow.awaitArrivals(5);

  await redis.command("FLUSHALL");
  // Lanes in every partition, which are granted only once the holders have had their say.
  await awaitAccepted(
    marker,
    await publishMany(nodes[1], 50, (index) => ({ destination: `${marker.url}/${index}`, payload: 1 })),
  );
  for (const response of responses) response.end();
  for (const id of ids) await awaitEvent(nodes[0], id, "delivered");
  expect(slow.arrivals).toHaveLength(5);
});

test("a new worker is given a share of the busy lanes", async () => {
  const installation = ownInstallation();
  const first = await installation.startNode();
  const receiver = await ownReceiver(() => new Promise((answer) => setTimeout(answer, 200, 200)));
  for (const _ of countTo(10))
    await first.post("/v1/endpoints", { url: receiver.url, event_types: ["t"], max_concurrency: 1 });
  await publishMany(first, 300, (index) => ({ type: "t", payload: index }));
  await expect.poll(() => receiver.open).toBe(10);

  const second = await installation.startNode({ HOOKWRIGHT_ROLE: "worker" });
  const lanesHeld = async () =>
    Number(/^hookwright_lanes_held (\d+)/m.exec((await second.request("GET", "/metrics")).text)[1]);
  await expect.poll(lanesHeld).toBeGreaterThanOrEqual(4);
  expect(receiver.mostOpen).toBe(10);
});
