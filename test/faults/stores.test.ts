import { expect, test } from "vitest";
import { awaitEvent, ownInstallation, ownReceiver, QUICK_RETRIES } from "../support/fixtures.js";
import { ownMongo, ownRedis } from "../support/own-stores.js";
import { spawnHookwright } from "../support/server-process.js";
import { awaitAccepted, publishMany, publishSurely } from "../support/traffic.js";

test("with Redis stopped, a publish is acknowledged, and is delivered when Redis is back", async () => {
  const redis = await ownRedis();
  const node = await ownInstallation(redis.stores).startNode();
  const receiver = await ownReceiver();
  await redis.kill();

  const { id } = await node.post("/v1/events", { destination: receiver.url, payload: 1 });
  expect(await node.request("GET", "/readyz")).toMatchObject({ status: 503, body: { redis: "down", mongodb: "up" } });
  await redis.start();
  await awaitEvent(node, id, "delivered");
  expect((await node.request("GET", "/readyz")).status).toBe(200);
});

test("a Redis that stops answering is replaced by a new connection once it answers again", async () => {
  const redis = await ownRedis();
  const node = await ownInstallation(redis.stores).startNode();
  const receiver = await ownReceiver();
  redis.freeze();
  const { id } = await node.post("/v1/events", { destination: receiver.url, payload: 1 });
  await expect.poll(() => node.output.stdout).toContain("could not reach Redis");
  redis.thaw();
  await awaitEvent(node, id, "delivered");
});

test.for([
  { fault: "stopped", begin: "kill", end: "start" },
  { fault: "frozen", begin: "freeze", end: "thaw" },
])("with MongoDB $fault, a publish gets a 503, and its repeat makes one event", async ({ begin, end }) => {
  const mongo = await ownMongo();
  const node = await ownInstallation(mongo.stores).startNode();
  const receiver = await ownReceiver(() => 500);
  await node.post("/v1/endpoints", {
    url: receiver.url,
    event_types: ["t"],
    ...QUICK_RETRIES,
    retry_policy: { schedule: [1] },
  });
  const before = await node.post("/v1/events", { type: "t", payload: "before" });
  await mongo[begin]();

  const event = { type: "t", payload: "during", idempotency_key: "k" };
  const refused = await node.request("POST", "/v1/events", event);
  expect(refused).toMatchObject({ status: 503, body: { error: "unavailable" } });
  expect(refused.headers.get("retry-after")).toBe("1");

  receiver.answer = () => 200;
  await mongo[end]();
  const id = await publishSurely([node], event);
  await awaitAccepted(receiver, [before.id, id]);
  expect((await node.all("/v1/events")).map((stored) => stored.id)).toEqual([id, before.id]);
});

test.for([
  { fault: "empty", strike: (redis) => redis.command("FLUSHALL") },
  { fault: "without its scripts", strike: (redis) => redis.command("SCRIPT", "FLUSH") },
  { fault: "from an older snapshot", strike: (redis) => redis.kill().then(redis.start) },
])("when Redis comes back $fault, retries go on and nothing finished is sent again", async ({ strike }) => {
  const redis = await ownRedis();
  const node = await ownInstallation(redis.stores).startNode();
  const responses = [];
  const receiver = await ownReceiver((_arrival, response) => void responses.push(response));
  const publish = async (schedule: number) => {
    const { id } = await node.post("/v1/endpoints", { url: receiver.url, retry_policy: { schedule: [schedule] } });
    const event = await node.post("/v1/events", { endpoint_id: id, payload: 1 });
    await expect.poll(() => receiver.arrivals.at(-1)?.id).toBe(event.id);
    return event.id;
  };
  const [delivered, canceled, waiting] = [await publish(3), await publish(3), await publish(4)];
  await redis.command("SAVE");
  for (const [index, status] of [200, 500, 500].entries()) responses[index].writeHead(status).end();
  await awaitEvent(node, delivered, "delivered");
  await node.post(`/v1/events/${canceled}/cancel`);
  receiver.answer = () => 200;

  await strike(redis);
  await awaitEvent(node, waiting, "delivered");
  expect(receiver.arrivals.map(({ id }) => id)).toEqual([delivered, canceled, waiting, waiting]);
});

test("after 10,000 events, half failing once, Redis holds nothing but the marks of its shards", async () => {
  const redis = await ownRedis();
  const installation = ownInstallation(redis.stores);
  const node = await installation.startNode({ HOOKWRIGHT_LOG_LEVEL: "info" });
  const receiver = await ownReceiver(({ text, headers }) =>
    text % 2 && headers["hookwright-attempt"] === "1" ? 500 : 200,
  );
  await node.post("/v1/endpoints", { url: receiver.url, event_types: ["t"], ...QUICK_RETRIES });
  await awaitAccepted(receiver, await publishMany(node, 10_000, (index) => ({ type: "t", payload: index })), 90_000);

  await expect
    .poll(async () => (await redis.command("KEYS", "*")).filter((key) => !key.endsWith(":opened")))
    .toEqual([]);
  expect(receiver.arrivals).toHaveLength(15_000);
  await expect.poll(() => installation.db.collection("events").countDocuments({ status: "delivered" })).toBe(10_000);
  await expect.poll(() => installation.db.collection("intents").countDocuments()).toBe(0);
}, 120_000);

test("a server that starts before its stores waits for them, and says so", async () => {
  const [mongo, redis] = [await ownMongo(), await ownRedis()];
  const { env } = ownInstallation({ mongodbUrl: mongo.stores.mongodbUrl, redisUrl: redis.stores.redisUrl });
  await Promise.all([mongo.kill(), redis.kill()]);
  const server = spawnHookwright(["serve"], env);
  const ready = server.ready();
  try {
    await expect
      .poll(() => server.logs().map(({ msg }) => msg))
      .toEqual(expect.arrayContaining(["waiting for MongoDB", "waiting for Redis"]));
    await Promise.all([mongo.start(), redis.start()]);
    expect((await fetch(`${await ready}/readyz`)).status).toBe(200);
  } finally {
    await server.stop();
  }
});
