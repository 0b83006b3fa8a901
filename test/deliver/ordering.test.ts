import { QUICK_RETRIES, useNode } from "../support/fixtures.js";
import { idsOf, LONG_WAIT, ONE_ATTEMPT, testOn } from "./harness.js";

const node = useNode();
const test = testOn(node);

const refusesBad = ({ text }) => (text === '"bad"' ? 500 : 200);
const payloadsAt = ({ arrivals }) => arrivals.map(({ text }) => JSON.parse(text));

/** Publishes one event after the other under one key. */
async function line({ send }, payloads) {
  const events = [];
  for (const payload of payloads) events.push(await send({ order_key: "k", payload }));
  return events;
}

test.concurrent("a failing head holds its key, and no other key or endpoint", async ({ rig, expect }) => {
  const settings = { ...LONG_WAIT, event_types: ["held.key"] };
  const [stuck, healthy] = [await rig.target(refusesBad, settings), await rig.target(undefined, settings)];
  const publish = (payload, order_key?) => rig.publish({ type: "held.key", payload, order_key });
  const [head, behind] = [await publish("bad", "k"), await publish("behind", "k")];
  await publish("other key", "other");
  await publish("no key");
  await Promise.all([healthy.receiver.awaitArrivals(4), stuck.receiver.awaitArrivals(3)]);
  await rig.marker();
  expect(payloadsAt(stuck.receiver).sort()).toEqual(["bad", "no key", "other key"]);

  const deliveryOf = async ({ id }) =>
    (await node.all(`/v1/deliveries?event_id=${id}&endpoint_id=${stuck.endpoint.id}`))[0];
  const waiting = await deliveryOf(behind);
  expect(waiting).toMatchObject({ status: "queued", order_key: "k", next_attempt_at: null });
  expect(await node.request("POST", `/v1/deliveries/${waiting.id}/retry`)).toMatchObject({
    status: 409,
    body: { message: expect.stringContaining("earlier event") },
  });

  stuck.receiver.answer = () => 200;
  await node.post(`/v1/deliveries/${(await deliveryOf(head)).id}/retry`);
  expect(idsOf(await stuck.receiver.awaitArrivals(5)).slice(3)).toEqual([head.id, behind.id]);
});

test.concurrent.for([
  ["dead", { dead_letter: true }],
  ["failed", { dead_letter: false }],
])("a head that ends %s releases its key", async ([status, policy], { rig, expect }) => {
  const target = await rig.target(refusesBad, { retry_policy: { schedule: [0.2], max_attempts: 3, ...policy } });
  const [head, , last] = await line(target, ["bad", 1, 2]);
  await last.reaches("delivered");
  expect(payloadsAt(target.receiver)).toEqual(["bad", "bad", "bad", 1, 2]);
  expect((await head.read()).status).toBe(status);
});

test.concurrent.for(["path", "eventPath"])(
  "a cancel in the middle releases nothing, and one of the head does (by %s)",
  async (route, { rig, expect }) => {
    const target = await rig.target(refusesBad, LONG_WAIT);
    const [head, , middle, third, last] = await line(target, ["bad", 1, 2, 3, 4]);
    await head.reaches("retrying");
    await node.post(`${middle[route]}/cancel`);
    await node.post(`${last[route]}/cancel`);
    await rig.marker();
    expect(payloadsAt(target.receiver)).toEqual(["bad"]);
    await node.post(`${head[route]}/cancel`);
    await third.reaches("delivered");
    await (await line(target, [5]))[0].reaches("delivered");
    expect(payloadsAt(target.receiver)).toEqual(["bad", 1, 3, 5]);
  },
);

test.concurrent("a head that is canceled and retried during a pause is sent once, and so is its line", async ({
  rig,
  expect,
}) => {
  const target = await rig.target(undefined, { state: "paused" });
  const events = await line(target, [0, 1, 2]);
  await node.post(`${events[0].path}/cancel`);
  await node.post(`${events[0].path}/retry`);
  await node.post(`${target.path}/resume`);
  for (const event of events) await event.reaches("delivered");
  expect(payloadsAt(target.receiver).sort()).toEqual([0, 1, 2]);
  expect(payloadsAt(target.receiver).filter(Boolean)).toEqual([1, 2]);
});

test.concurrent("an unordered subscription ignores the key", async ({ rig, expect }) => {
  const { endpoint } = await rig.target(refusesBad, LONG_WAIT);
  await node.post("/v1/subscriptions", { endpoint_id: endpoint.id, event_type: "any.order", unordered: true });
  const [head, next] = await line({ send: (fields) => rig.publish({ type: "any.order", ...fields }) }, ["bad", 1]);
  await next.reaches("delivered");
  expect((await head.reaches("retrying")).attempts).toBe(1);
});

test.concurrent("an unregistered destination keeps the order too", async ({ rig, expect }) => {
  const receiver = await rig.receive(refusesBad);
  const [head, next] = await line({ send: (fields) => rig.publish({ destination: receiver.url, ...fields }) }, [
    "bad",
    1,
  ]);
  await head.reaches("retrying");
  await rig.marker();
  expect(payloadsAt(receiver)).toEqual(["bad"]);
  await node.post(`${head.path}/cancel`);
  await next.reaches("delivered");
});

test.concurrent("batches keep the order of each key through retries", async ({ rig, expect }) => {
  const keys = ["a", "a.b", "$c", "ü"];
  const failsOnce = ({ text, headers }) =>
    Number(text) % 7 === 0 && headers["hookwright-attempt"] === "1" ? 500 : 200;
  const { receiver, path, sendAll } = await rig.target(failsOnce, QUICK_RETRIES);
  const numbers = Array.from({ length: 120 }, (_, number) => number);
  for (const from of [0, 40, 80])
    await sendAll(numbers.slice(from, from + 40).map((payload) => ({ payload, order_key: keys[payload % 4] })));
  await rig.until(path, { total_successes: 120 });
  for (const key of keys.keys()) {
    const ofKey = (number) => number % 4 === key;
    expect(payloadsAt(receiver).filter(ofKey)).toEqual(
      numbers.filter(ofKey).flatMap((number) => (number % 7 === 0 ? [number, number] : number)),
    );
  }
});

test.concurrent("with pause_on_exhaustion nothing overtakes the dead delivery", async ({ rig, expect }) => {
  const target = await rig.target(refusesBad, {
    retry_policy: { schedule: [0], max_attempts: 2, pause_on_exhaustion: true },
  });
  const ids = await target.sendAll(["bad", 1, 2].map((payload) => ({ payload, order_key: "k" })));
  const { id } = await (await rig.track(ids[0])).reaches("dead");
  expect(await node.get(target.path)).toMatchObject({ state: "paused", state_reason: expect.stringContaining(id) });
  await target.send({ payload: "no key" });
  await rig.marker();
  expect(payloadsAt(target.receiver)).toEqual(["bad", "bad"]);

  await node.post(`${target.path}/resume`);
  await target.receiver.awaitArrivals(5);
  expect(payloadsAt(target.receiver).filter(Number)).toEqual([1, 2]);
});

test.concurrent.for([
  ["a retry from the DLQ", ({ deliveryId }) => `/v1/dlq/${deliveryId}/retry`],
  ["a replay of a delivery", ({ path }) => `${path}/replay`],
  ["a replay of an event", ({ eventPath }) => `${eventPath}/replay`],
])("%s neither waits for its key, nor releases it, nor holds it", async ([, routeOf], { rig, expect }) => {
  const target = await rig.target(() => 500, ONE_ATTEMPT);
  const [dead] = await line(target, ["old"]);
  await dead.reaches("dead");
  await node.patch(target.path, { retry_policy: { schedule: [600], max_attempts: 5 } });
  const [head, behind] = await line(target, ["head", "behind"]);
  await head.reaches("retrying");

  await node.post(routeOf(dead));
  await target.receiver.awaitArrivals(3);
  await rig.marker();
  expect(payloadsAt(target.receiver)).toEqual(["old", "head", "old"]);
  target.receiver.answer = () => 200;
  await node.post(`${head.path}/retry`);
  await behind.reaches("delivered");
  expect(payloadsAt(target.receiver).slice(3)).toEqual(["head", "behind"]);
});

test.concurrent("a dead head that is retried before the resume is first in its line again", async ({ rig, expect }) => {
  const target = await rig.target(refusesBad, { retry_policy: { max_attempts: 1, pause_on_exhaustion: true } });
  const ids = await target.sendAll(["bad", 1, 2].map((payload) => ({ payload, order_key: "k" })));
  const { id } = await (await rig.track(ids[0])).reaches("dead");
  await rig.marker();
  target.receiver.answer = () => 200;
  await node.post(`/v1/dlq/${id}/retry`);
  await node.post(`${target.path}/resume`);
  await target.receiver.awaitArrivals(4);
  expect(payloadsAt(target.receiver)).toEqual(["bad", "bad", 1, 2]);
});
