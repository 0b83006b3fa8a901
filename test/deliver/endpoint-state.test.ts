import { QUICK_RETRIES, useNode } from "../support/fixtures.js";
import { failing, idsOf, LONG_WAIT, testOn } from "./harness.js";

const node = useNode();
const test = testOn(node);

test.concurrent("a paused endpoint holds its deliveries, and resuming sends them in order", async ({ rig, expect }) => {
  const { receiver, path, sendAll } = await rig.target(undefined, { max_concurrency: 1 });
  const paused = { state: "paused", state_reason: "maintenance" };
  expect(await node.post(`${path}/pause`, { reason: "maintenance" })).toMatchObject(paused);
  expect(await node.post(`${path}/pause`)).toMatchObject(paused);
  const ids = [...(await sendAll(Array(20).fill({}))), ...(await sendAll(Array(20).fill({})))];
  await rig.marker();
  expect(receiver.arrivals).toEqual([]);
  expect(await (await rig.track(ids[0])).read()).toMatchObject({ status: "queued", attempts: 0 });

  for (const _ of [1, 2])
    expect(await node.post(`${path}/resume`)).toMatchObject({ state: "active", state_reason: null });
  expect(idsOf(await receiver.awaitArrivals(40))).toEqual(ids);
});

test.concurrent("a pause lets the attempt under way finish, and holds its retry", async ({ rig, expect }) => {
  let answer = () => {};
  const { receiver, path, send } = await rig.target(
    () =>
      new Promise((resolve) => {
        answer = resolve;
      }),
    QUICK_RETRIES,
  );
  const event = await send();
  await receiver.awaitArrivals(1);
  await node.post(`${path}/pause`);
  receiver.answer = () => 200;
  answer(500);
  await event.reaches("retrying");
  await rig.marker();
  expect(receiver.arrivals).toHaveLength(1);
  await node.post(`${path}/resume`);
  await event.reaches("delivered", { attempts: 2 });
});

test.concurrent("a disabled endpoint gets no new deliveries, and holds those that wait", async ({ rig, expect }) => {
  const { receiver, path, send } = await rig.target(undefined, { state: "paused", event_types: ["while.disabled"] });
  const waiting = await send();
  await node.patch(path, { state: "disabled" });
  for (const { eventPath } of [await send(), await rig.publish({ type: "while.disabled" })]) {
    expect(await node.get(eventPath)).toMatchObject({ status: "skipped", deliveries: [] });
  }
  await rig.marker();
  expect(receiver.arrivals).toEqual([]);
  await node.patch(path, { state: "active" });
  await waiting.reaches("delivered");
  expect(idsOf(receiver.arrivals)).toEqual([waiting.id]);
});

test.concurrent("a 410 disables the endpoint at once, and its deliveries wait for it", async ({ rig, expect }) => {
  const { receiver, path, sendAll } = await rig.target(failing(1, 410), { ...QUICK_RETRIES, max_concurrency: 1 });
  const events = await Promise.all((await sendAll([{}, {}, {}])).map(rig.track));
  await events[0].reaches("retrying");
  expect(await node.get(path)).toMatchObject({ state: "disabled", state_reason: expect.stringContaining("410") });
  await rig.marker();
  expect(receiver.arrivals).toHaveLength(1);
  await node.post(`${path}/resume`);
  for (const event of events) await event.reaches("delivered");
});

test.concurrent("a 410 from a URL that the endpoint has left does not disable it", async ({ rig, expect }) => {
  const moved = await rig.receive();
  const { path, send } = await rig.target(async () => {
    await node.patch(path, { url: moved.url });
    return 410;
  }, QUICK_RETRIES);
  await (await send()).reaches("delivered", { attempts: 2 });
  expect((await node.get(path)).state).toBe("active");
});

test.concurrent("a 410 from an unregistered destination stops nothing else", async ({ rig }) => {
  const { url } = await rig.receive(failing(1, 410));
  await (await rig.publish({ destination: url })).reaches("retrying");
  await (await rig.publish({ destination: url })).reaches("delivered");
});

test.concurrent("counters follow the attempts, and is_verified the present URL", async ({ rig, expect }) => {
  const { receiver, endpoint, path, send } = await rig.target(
    (_, response) => void setTimeout(() => response.writeHead(500).end(), 150),
    LONG_WAIT,
  );
  expect(endpoint).toMatchObject({ total_attempts: 0, avg_response_time_ms: null, is_verified: false });
  await send();
  await send();
  const failed = await rig.until(path, { total_attempts: 2, total_failures: 2, circuit_failure_count: 2 });
  expect(failed).toMatchObject({ is_verified: false, last_success_at: null, last_failure_at: expect.any(String) });
  expect(failed.avg_response_time_ms).toBeGreaterThanOrEqual(140);

  receiver.answer = () => 200;
  await send();
  const counted = { total_attempts: 3, total_successes: 1, total_failures: 2 };
  await rig.until(path, {
    ...counted,
    circuit_failure_count: 0,
    is_verified: true,
    last_success_at: expect.any(String),
  });
  expect(await node.patch(path, { url: `${receiver.url}/new` })).toMatchObject({ ...counted, is_verified: false });
});
