import { beforeAll, describe } from "vitest";
import { QUICK_RETRIES, useNode } from "../support/fixtures.js";
import { idsOf, testOn } from "./harness.js";
import { passesBoth, passesStandard } from "./verifiers.js";

describe("two nodes that both deliver", () => {
  const node = useNode();
  const test = testOn(node);
  let other: unknown;
  beforeAll(async () => {
    other = await node.installation.startNode();
  });

  test("max_concurrency holds across them, and is used in full", async ({ rig, expect }) => {
    const held = [];
    const { receiver, endpoint, path } = await rig.target(() => new Promise((resolve) => held.push(resolve)), {
      max_concurrency: 3,
    });
    const events = Array(15).fill({ endpoint_id: endpoint.id, payload: {} });
    await Promise.all([node, other, node, other].map((api) => api.post("/v1/events/batch", { events })));
    await receiver.awaitArrivals(3);
    await rig.marker();
    receiver.answer = (_, response) => void setTimeout(() => response.end(), 20);
    for (const answer of held) answer(200);
    await rig.until(path, { total_successes: 60 });
    expect(receiver.mostOpen).toBe(3);
    expect(new Set(idsOf(receiver.arrivals)).size).toBe(receiver.arrivals.length);
  });

  test("500 events to a slow endpoint do not delay a fast one, and none is in flight twice", async ({
    rig,
    expect,
  }) => {
    const slow = await rig.target((_, response) => void setTimeout(() => response.end(), 2000), { timeout_ms: 5000 });
    const fast = await rig.target();
    await slow.sendAll(Array(500).fill({}));
    await slow.receiver.awaitArrivals(1);
    await other.post("/v1/events", { endpoint_id: fast.endpoint.id, payload: {} });
    await fast.receiver.awaitArrivals(1);
    expect(slow.receiver.arrivals.length).toBeLessThan(150);

    await slow.receiver.awaitArrivals(40);
    slow.receiver.answer = () => 200;
    await rig.until(slow.path, { total_successes: 500 });
    expect(slow.receiver.arrivals).toHaveLength(500);
    expect(new Set(idsOf(slow.receiver.arrivals)).size).toBe(500);
    expect(slow.receiver.mostOpen).toBeLessThanOrEqual(64);
  });

  test("a URL or secret that is changed through one is used for the next publish through the other", async ({
    rig,
    expect,
  }) => {
    const { receiver, endpoint, path } = await rig.target();
    let previous = endpoint.secret;
    for (let round = 0; round < 6; round++) {
      const [editor, publisher] = round % 2 ? [node, other] : [other, node];
      await editor.patch(path, { url: `${receiver.url}/${round}` });
      const { secret } = await editor.post(`${path}/rotate-secret`, { grace_period_seconds: 0 });
      await publisher.post("/v1/events", { endpoint_id: endpoint.id, payload: {} });
      const arrival = (await receiver.awaitArrivals(round + 1))[round];
      expect([arrival.path, passesBoth(arrival, secret), passesStandard(arrival, previous)]).toEqual([
        `/${round}`,
        true,
        false,
      ]);
      previous = secret;
    }
  });
});

describe("an API node and a worker", () => {
  const node = useNode({ HOOKWRIGHT_ROLE: "api" });
  const test = testOn(node);
  const startWorker = () => node.installation.startNode({ HOOKWRIGHT_ROLE: "worker" });

  test("what is published for an endpoint that is deleted while no worker runs ends once, with its reason", async ({
    rig,
    expect,
  }) => {
    const worker = await startWorker();
    const [deleted, kept] = [await rig.target(), await rig.target()];
    await (await deleted.send()).reaches("delivered");
    expect(await worker.stop()).toBe(0);

    const orphans = [
      await deleted.send(),
      await deleted.send({ order_key: "k" }),
      await deleted.send({ order_key: "k" }),
    ];
    const survivor = await kept.send();
    await node.delete(deleted.path);
    const next = await startWorker();
    await survivor.reaches("delivered");
    for (const orphan of orphans) {
      await orphan.reaches("dead", { dlq_reason: "endpoint_not_found", attempts: 0 });
      expect((await node.get(orphan.eventPath)).status).toBe("discarded");
    }
    await expect
      .poll(() => node.installation.db.collection("deliveries").countDocuments({ due: { $exists: true } }))
      .toBe(0);
    await next.stop();
    expect(next.logs().filter(({ msg }) => msg === "delivery given up")).toHaveLength(3);
    expect(deleted.receiver.arrivals).toHaveLength(1);
  });

  test("a delivery that is retrying follows a new URL", async ({ rig, expect }) => {
    await startWorker();
    const { receiver, path, send } = await rig.target(({ path }) => (path === "/new" ? 200 : 500), {
      ...QUICK_RETRIES,
      retry_policy: { schedule: [0.2], max_attempts: 100 },
    });
    const event = await send();
    await receiver.awaitArrivals(2);
    await node.patch(path, { url: `${receiver.url}/new` });
    expect((await event.reaches("delivered")).last_attempt.url).toBe(`${receiver.url}/new`);
  });
});
