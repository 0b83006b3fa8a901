import { once } from "node:events";
import { connect } from "node:http2";
import { expect, onTestFinished, test } from "vitest";
import { awaitEvent, ownInstallation, ownReceiver } from "../support/fixtures.js";
import { ownMongo, ownRedis } from "../support/own-stores.js";

test("SIGTERM refuses new publishes, and lets an attempt under way finish and be recorded", async () => {
  const installation = ownInstallation();
  const node = await installation.startNode({ HOOKWRIGHT_SHUTDOWN_GRACE_SECONDS: "30" });
  const responses = [];
  const receiver = await ownReceiver((_arrival, response) => void responses.push(response));
  const event = { destination: receiver.url, payload: 1 };
  const { id } = await node.post("/v1/events", event);
  await receiver.awaitArrivals(1);

  const exited = node.stop();
  await expect
    .poll(async () => (await node.request("GET", "/readyz")).body)
    .toMatchObject({ ready: false, stopping: true });
  const refused = await node.request("POST", "/v1/events", event);
  expect([refused.status, refused.headers.get("retry-after")]).toEqual([503, "1"]);
  responses[0].end();
  expect(await exited).toBe(0);

  const next = await installation.startNode({ HOOKWRIGHT_ROLE: "api" });
  expect(await next.all("/v1/events")).toMatchObject([{ id, status: "delivered", attempts: 1 }]);
});

test("an attempt that outlasts the grace period is handed back, and spends no attempt", async () => {
  const installation = ownInstallation();
  const node = await installation.startNode({ HOOKWRIGHT_SHUTDOWN_GRACE_SECONDS: "1" });
  const receiver = await ownReceiver(() => undefined);
  const { id } = await node.post("/v1/events", { destination: receiver.url, payload: 1 });
  await awaitEvent(node, id, "delivering");
  expect(await node.stop()).toBe(0);

  receiver.answer = () => 200;
  expect(await awaitEvent(await installation.startNode(), id, "delivered")).toMatchObject({ attempts: 1 });
  expect(receiver.arrivals.map((arrival) => arrival.id)).toEqual([id, id]);
});

test.for([
  { store: "Redis", own: ownRedis },
  { store: "MongoDB", own: ownMongo },
])("SIGTERM with $store down exits 0, and the event still arrives", async ({ own }) => {
  const engine = await own();
  const installation = ownInstallation(engine.stores);
  const node = await installation.startNode({ HOOKWRIGHT_SHUTDOWN_GRACE_SECONDS: "1" });
  const receiver = await ownReceiver(() => undefined);
  const { id } = await node.post("/v1/events", { destination: receiver.url, payload: 1 });
  await receiver.awaitArrivals(1);
  await engine.kill();
  expect(await node.stop()).toBe(0);

  receiver.answer = () => 200;
  await engine.start();
  await awaitEvent(await installation.startNode(), id, "delivered");
});

test("an idle HTTP/2 client does not hold up the exit", async () => {
  const node = await ownInstallation().startNode();
  const session = connect(node.url).on("error", () => {});
  onTestFinished(() => session.destroy());
  await once(session.request({ ":path": "/healthz" }).resume(), "end");
  expect(await node.stop()).toBe(0);
});

test("an event that was acknowledged just before SIGTERM arrives, once", async () => {
  const installation = ownInstallation();
  const node = await installation.startNode();
  const receiver = await ownReceiver();
  const { id } = await node.post("/v1/events", { destination: receiver.url, payload: 1 });
  expect(await node.stop()).toBe(0);
  await awaitEvent(await installation.startNode(), id, "delivered");
  expect(receiver.arrivals).toHaveLength(1);
});
