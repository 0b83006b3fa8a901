import { useNode } from "../support/fixtures.js";
import { failing, gapsOf, inMs, LONG_WAIT, testOn } from "./harness.js";
import { passesBoth } from "./verifiers.js";

const node = useNode();
const test = testOn(node);

const NO_CIRCUIT = { circuit: { failure_threshold: 0 } };
/** Counted from the start of the last attempt, so it is never less than the wait that was chosen. */
const secondsToNext = ({ next_attempt_at, last_attempt }) =>
  (Date.parse(next_attempt_at) - Date.parse(last_attempt.at)) / 1000;

function expectWait(expect, delivery, seconds, jitter = 0) {
  expect(secondsToNext(delivery)).toBeGreaterThanOrEqual(seconds * (1 - jitter));
  expect(secondsToNext(delivery)).toBeLessThan(seconds * (1 + jitter) + 15);
}

test.concurrent("a schedule of 1, 3 and 9 s is followed, with the same id and body and a fresh signature", async ({
  rig,
  expect,
}) => {
  const { receiver, endpoint } = await rig.target(() => 500, {
    retry_policy: { schedule: [1, 3, 9], max_attempts: 4 },
  });
  const text = '{ "z":9007199254740993, "10":100.00 }';
  const { id } = await node.post("/v1/events", `{"endpoint_id":"${endpoint.id}","payload":${text}}`);
  await receiver.awaitArrivals(3);
  await (await rig.track(id)).reaches("dead", { attempts: 4, dlq_reason: "max_retries_exceeded" });

  const { arrivals } = receiver;
  expect(arrivals).toMatchObject(
    ["1", "2", "3", "4"].map((number) => ({ id, text, headers: { "hookwright-attempt": number } })),
  );
  for (const [index, wait] of [1000, 3000, 9000].entries()) {
    expect(gapsOf(arrivals)[index]).toBeGreaterThanOrEqual(wait);
    expect(gapsOf(arrivals)[index]).toBeLessThan(wait + 5000);
  }
  expect(new Set(arrivals.map(({ headers }) => headers["webhook-timestamp"])).size).toBe(4);
  expect(arrivals.filter((arrival) => !passesBoth(arrival, endpoint.secret))).toEqual([]);
});

test.concurrent.for([
  [{}, [30, 120, 600, 1800, 3600, 7200, 14400, 21600, 21600, 21600, 21600]],
  [{ schedule: [100, 200], max_attempts: 4 }, [100, 200, 200]],
  [{ backoff: "constant", base_ms: 100_000, max_attempts: 3 }, [100, 100]],
  [{ backoff: "linear", base_ms: 100_000, max_attempts: 4 }, [100, 200, 300]],
  [{ backoff: "exponential", base_ms: 600_000, max_attempts: 5 }, [600, 1200, 2400, 3600], 0.1],
  [{ max_attempts: 1 }, []],
])("the policy %j waits %j seconds, and then gives up", async ([retry_policy, waits, jitter], { rig, expect }) => {
  const { receiver, send } = await rig.target(() => 500, { retry_policy, ...NO_CIRCUIT });
  const event = await send();
  for (const [index, seconds] of waits.entries()) {
    expectWait(expect, await event.reaches("retrying", { attempts: index + 1 }), seconds, jitter);
    await node.post(`${event.path}/retry`);
  }
  await event.reaches("dead", { attempts: waits.length + 1, max_attempts: waits.length + 1, next_attempt_at: null });
  expect(receiver.arrivals).toHaveLength(waits.length + 1);
});

test.concurrent.for([
  [400, {}, "dead", "max_retries_exceeded", 2],
  [400, { retry_on_4xx: false }, "dead", "rejected", 1],
  [408, { retry_on_4xx: false }, "dead", "max_retries_exceeded", 2],
  [429, { retry_on_4xx: false }, "dead", "max_retries_exceeded", 2],
  [302, { retry_on_4xx: false }, "dead", "max_retries_exceeded", 2],
  [500, { dead_letter: false }, "failed", "max_retries_exceeded", 2],
  [422, { retry_on_4xx: false, dead_letter: false }, "failed", "rejected", 1],
])("%i under %j ends %s as %s", async ([answer, policy, status, dlq_reason, attempts], { rig, expect }) => {
  const { send } = await rig.target(() => answer, { retry_policy: { schedule: [0], max_attempts: 2, ...policy } });
  const event = await send();
  await event.reaches(status, { dlq_reason, attempts });
  expect(await node.all(`/v1/dlq?event_id=${event.id}`)).toHaveLength(status === "dead" ? 1 : 0);
  expect((await node.get(event.eventPath)).status).toBe("failed");
});

async function sendThrough(rig, { endpoint }, subscription) {
  const type = `for.${endpoint.id}`;
  await node.post("/v1/subscriptions", { endpoint_id: endpoint.id, event_type: type, ...subscription });
  return rig.publish({ type });
}

test.concurrent.for([
  [{ schedule: [100], max_attempts: 7 }, { max_attempts: 3 }, 100, 3],
  [{ schedule: [100], max_attempts: 7 }, { schedule: [200] }, 200, 7],
  [{ schedule: [100] }, { backoff: "constant", base_ms: 300_000 }, 300, 12],
  [{ backoff: "constant", base_ms: 300_000 }, { schedule: [100] }, 100, 12],
  [{ backoff: "constant", base_ms: 300_000 }, { base_ms: 400_000 }, 400, 12],
  [{ retry_on_4xx: false }, { retry_on_4xx: true }, 30, 12],
])(
  "an endpoint's %j under a subscription's %j waits %i s",
  async ([own, retry_policy, seconds, max_attempts], { rig, expect }) => {
    const event = await sendThrough(rig, await rig.target(() => 400, { retry_policy: own }), { retry_policy });
    expectWait(expect, await event.reaches("retrying", { max_attempts }), seconds);
  },
);

test.concurrent.for([
  [{ dead_letter: false, pause_on_exhaustion: true }, { max_attempts: 1 }, "failed", "paused"],
  [
    { dead_letter: false, pause_on_exhaustion: true },
    { max_attempts: 1, dead_letter: true, pause_on_exhaustion: false },
    "dead",
    "active",
  ],
  [{}, { retry_on_4xx: false, dead_letter: false, pause_on_exhaustion: true }, "failed", "paused"],
])(
  "an endpoint's %j under a subscription's %j ends %s and %s",
  async ([own, retry_policy, status, state], { rig, expect }) => {
    const target = await rig.target(() => 400, { retry_policy: own });
    await (await sendThrough(rig, target, { retry_policy })).reaches(status, { attempts: 1 });
    expect((await node.get(target.path)).state).toBe(state);
  },
);

test.concurrent.for([
  [60_000, 100, "retrying", "timeout"],
  [100, 60_000, "delivered", "http_2xx"],
])(
  "an endpoint's timeout of %i ms gives way to its subscription's %i",
  async ([own, timeout_ms, status, result], { rig }) => {
    const slowly = (_, response) => void setTimeout(() => response.end(), result === "timeout" ? 30_000 : 400).unref();
    const event = await sendThrough(rig, await rig.target(slowly, { timeout_ms: own }), { timeout_ms });
    await event.reaches(status, { last_attempt: { result } });
  },
);

const askingToWait =
  (hint, status = 429) =>
  (_, response) =>
    void response.writeHead(status, { "Retry-After": hint }).end();

test.concurrent.for([
  ["500", 429, 500],
  ["500", 503, 500],
  ["999999", 429, 3600],
  ["Fri, 31 Dec 2100 23:59:59 GMT", 429, 3600],
  ["Sun, 06 Nov 1994 08:49:37 GMT", 429, 100],
  ["5", 429, 100],
  ["soon", 429, 100],
  ["-1", 429, 100],
  ["1e3", 429, 100],
])("Retry-After %j on a %i makes a wait of 100 s one of %i", async ([hint, status, seconds], { rig, expect }) => {
  const { send } = await rig.target(askingToWait(hint, status), { retry_policy: { schedule: [100] } });
  expectWait(expect, await (await send()).reaches("retrying"), seconds);
});

test.concurrent.for(["seconds", "a date"])(
  "nothing is sent before a Retry-After in %s",
  async (form, { rig, expect }) => {
    const date = new Date(Date.now() + 3000).toUTCString();
    const { receiver, send } = await rig.target(askingToWait(form === "seconds" ? "2" : date), {
      retry_policy: { schedule: [0], max_attempts: 2 },
    });
    await send();
    const [first, second] = await receiver.awaitArrivals(2);
    expect(second.at).toBeGreaterThanOrEqual(form === "seconds" ? first.at + 2000 : Date.parse(date));
  },
);

test.concurrent("deliver_at holds an event until its time, and nothing else", async ({ rig, expect }) => {
  const { receiver, send } = await rig.target();
  const later = await send({ deliver_at: inMs(86_400_000) });
  const deliver_at = inMs(2500);
  const soon = await send({ deliver_at });
  await (await send({ deliver_at: inMs(-60_000) })).reaches("delivered");
  await soon.reaches("delivered");
  expect(receiver.arrivals.find(({ id }) => id === soon.id).at).toBeGreaterThanOrEqual(Date.parse(deliver_at));
  const waiting = await node.get(later.eventPath);
  expect(waiting).toMatchObject({ status: "queued", deliveries: [{ next_attempt_at: waiting.deliver_at }] });
});

test.concurrent("a delivery that waits does not hold up the next", async ({ rig, expect }) => {
  const { send } = await rig.target(failing(1), LONG_WAIT);
  const waiting = await send();
  await waiting.reaches("retrying");
  await (await send()).reaches("delivered");
  expect((await waiting.read()).attempts).toBe(1);
});
