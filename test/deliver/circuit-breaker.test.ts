import { QUICK_RETRIES, useNode } from "../support/fixtures.js";
import { failing, gapsOf, testOn } from "./harness.js";

const node = useNode();
const test = testOn(node);

const breaker = (circuit, retry_policy = { schedule: [0.02, 600] }) => ({
  circuit,
  retry_policy,
  max_concurrency: 1,
});
const STAYS_OPEN = { failure_threshold: 1, cooldown_seconds: 3600 };
const PERIOD_MS = 1500;
const SHORT_PERIOD = { schedule: [PERIOD_MS / 2000], max_attempts: 3 };

/** An endpoint whose circuit one failure has opened. */
async function opened(rig, settings) {
  const target = await rig.target(failing(1), settings);
  const first = await target.send();
  await rig.until(target.path, { circuit_state: "open" });
  return { ...target, first };
}

test.concurrent("it opens at the threshold, and then only one probe per cooldown spends an attempt", async ({
  rig,
  expect,
}) => {
  const { receiver, endpoint, path, sendAll } = await rig.target(() => 500, {
    ...breaker({ failure_threshold: 3, cooldown_seconds: 1 }),
    retry_policy: { schedule: [600] },
  });
  await sendAll(Array(20).fill({}));
  await receiver.awaitArrivals(3);
  await node.patch(path, { max_concurrency: 64 });
  await rig.until(path, { circuit_state: "open" });
  await receiver.awaitArrivals(6);
  await node.post(`${path}/pause`);
  for (const gap of gapsOf(receiver.arrivals).slice(2)) expect(gap).toBeGreaterThanOrEqual(1000);

  const spent = async () =>
    (await node.all(`/v1/deliveries?endpoint_id=${endpoint.id}`)).reduce((sum, { attempts }) => sum + attempts, 0);
  await expect.poll(async () => (await spent()) - receiver.arrivals.length).toBe(0);
  expect(receiver.arrivals.length).toBeLessThan(20);
});

test.concurrent("half open, it sends one probe at a time until enough have succeeded", async ({ rig, expect }) => {
  const { receiver, path, sendAll } = await rig.target(() => 500, {
    circuit: { failure_threshold: 1, success_threshold: 3, cooldown_seconds: 1 },
  });
  await sendAll([{}]);
  await rig.until(path, { total_failures: 1 });
  const held = [];
  receiver.answer = () => new Promise((resolve) => held.push(resolve));
  await sendAll(Array(8).fill({}));
  for (const probes of [1, 2, 3]) {
    await receiver.awaitArrivals(1 + probes);
    await rig.marker();
    expect(held).toHaveLength(1);
    expect((await node.get(path)).circuit_state).toBe("half_open");
    held.pop()(200);
  }
  await expect.poll(() => held.length).toBe(5);
  await rig.until(path, { circuit_state: "closed", circuit_failure_count: 0 });
});

test.concurrent.for([{}, { order_key: "k" }])(
  "one bad payload cannot keep it open for events with %j",
  async (fields, { rig, expect }) => {
    const alwaysDue = { schedule: [...Array(50).fill(0.02), 600], max_attempts: 100 };
    const { receiver, path, send, sendAll } = await rig.target(
      ({ text }) => (text === '"bad"' ? 500 : 200),
      breaker({ failure_threshold: 3, cooldown_seconds: 1 }, alwaysDue),
    );
    await send({ payload: "bad" });
    await receiver.awaitArrivals(3);
    await sendAll(Array(3).fill(fields));
    await rig.until(path, { total_successes: 3 });
    // Two probes in a row must succeed to close it.
    expect(receiver.arrivals.map(({ status }) => status).join()).toContain("200,200");
  },
);

test.concurrent("a success between failures starts the count again", async ({ rig }) => {
  const { path, sendAll } = await rig.target(
    ({ text }) => Number(text),
    breaker({ ...STAYS_OPEN, failure_threshold: 3 }, { max_attempts: 1 }),
  );
  await sendAll([500, 500, 200, 500, 500].map((payload) => ({ payload })));
  await rig.until(path, { total_attempts: 5, circuit_state: "closed", circuit_failure_count: 2 });
});

test.concurrent("a threshold of 0 never opens it", async ({ rig }) => {
  const { send } = await rig.target(failing(10), QUICK_RETRIES);
  await (await send()).reaches("delivered", { attempts: 11 });
});

test.concurrent.for([
  ["a reset", ({ path }) => node.post(`${path}/reset-circuit`)],
  ["a new URL", ({ path, receiver }) => node.patch(path, { url: `${receiver.url}/new` })],
  ["turning it off", ({ path }) => node.patch(path, { circuit: { failure_threshold: 0 } })],
])("%s closes it, twice as well as once", async ([, close], { rig, expect }) => {
  const target = await opened(rig, breaker(STAYS_OPEN));
  const waiting = await target.send();
  expect(
    (await node.patch(target.path, { description: "no reason to close", url: target.endpoint.url })).circuit_state,
  ).toBe("open");
  await rig.marker();
  expect(target.receiver.arrivals).toHaveLength(1);

  for (const _ of [1, 2])
    expect(await close(target)).toMatchObject({ circuit_state: "closed", circuit_failure_count: 0 });
  await waiting.reaches("delivered", { attempts: 1 });
  await target.first.reaches("delivered", { attempts: 2 });
});

test.concurrent("a delivery that waits out its retry period is circuit_breaker_exhausted", async ({ rig, expect }) => {
  const { receiver, endpoint, first, sendAll } = await opened(rig, breaker(STAYS_OPEN, SHORT_PERIOD));
  await sendAll(Array(100).fill({}));
  await first.reaches("dead", { attempts: 1, dlq_reason: "circuit_breaker_exhausted" });
  const dead = () => node.all(`/v1/dlq?endpoint_id=${endpoint.id}&reason=circuit_breaker_exhausted`);
  await expect.poll(async () => (await dead()).length, { interval: 250 }).toBe(101);
  for (const { created_at, completed_at } of await dead()) {
    expect(Date.parse(completed_at) - Date.parse(created_at)).toBeGreaterThanOrEqual(PERIOD_MS);
  }
  expect(receiver.arrivals).toHaveLength(1);
});

test.concurrent("time spent paused does not count towards that period", async ({ rig, expect }) => {
  const { path, send } = await opened(rig, breaker(STAYS_OPEN, SHORT_PERIOD));
  await node.post(`${path}/pause`);
  const event = await send();
  await rig.marker(PERIOD_MS + 200);
  const resumedAt = Date.now();
  await node.post(`${path}/resume`);
  const { completed_at } = await event.reaches("dead", { dlq_reason: "circuit_breaker_exhausted" });
  expect(Date.parse(completed_at) - resumedAt).toBeGreaterThanOrEqual(PERIOD_MS);
});

test.concurrent("time spent behind an earlier event does not count either", async ({ rig, expect }) => {
  const { sendAll } = await opened(rig, breaker(STAYS_OPEN, SHORT_PERIOD));
  const ends = [];
  for (const id of await sendAll([{ order_key: "k" }, { order_key: "k" }])) {
    ends.push(Date.parse((await (await rig.track(id)).reaches("dead", { attempts: 0 })).completed_at));
  }
  expect(ends[1] - ends[0]).toBeGreaterThanOrEqual(PERIOD_MS);
});

test.concurrent("an unregistered destination has the default circuit, per URL", async ({ rig, expect }) => {
  const receiver = await rig.receive(({ path }) => (path === "/down" ? 500 : 200));
  const sendTo = (path) => rig.publish({ destination: receiver.url + path });
  for (let failures = 0; failures < 5; failures++) await (await sendTo("/down")).reaches("retrying");
  // Long enough for the lane to be handed back, so that the circuit is read from the store.
  await rig.marker(1000);
  const waiting = await sendTo("/down");
  await (await sendTo("/up")).reaches("delivered");
  await rig.marker();
  expect(await waiting.read()).toMatchObject({ status: "queued", attempts: 0 });
});

test.concurrent("destinations that differ only in their password share no circuit", async ({ rig, expect }) => {
  const right = `Basic ${btoa("u:right")}`;
  const { receiver } = await rig.target(({ headers }) => (headers.authorization === right ? 200 : 401));
  const publish = (password) =>
    node.post("/v1/events", { destination: receiver.url.replace("//", `//u:${password}@`), payload: 1 });
  for (let count = 1; count <= 5; count++) await (await rig.track((await publish("wrong")).id)).reaches("retrying");
  await publish("right");
  expect((await receiver.awaitArrivals(6)).at(-1).headers.authorization).toBe(right);
});
