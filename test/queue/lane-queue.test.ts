import { randomUUID } from "node:crypto";
import fc from "fast-check";
import { pino } from "pino";
import { createClient } from "redis";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { createLaneQueue, LEASE_MS, PARTITIONS } from "../../src/queue/lane-queue.js";
import { openRedisLink } from "../../src/queue/redis-link.js";

let link: Awaited<ReturnType<typeof openRedisLink>>;
let redis: ReturnType<typeof createClient>;
beforeAll(async () => {
  const url = inject("stores").redisUrl;
  link = await openRedisLink({ url, log: pino({ level: "silent" }), onFailure() {} });
  redis = await createClient({ url }).connect();
});
afterAll(() => {
  link.close();
  redis.destroy();
});

async function freshQueue() {
  const name = randomUUID();
  const queue = createLaneQueue(link, name);
  const keysNamed = (suffix: string) => redis.keys(`hookwright:{${name}:*${suffix}`);
  await queue.open(0);
  return {
    ...queue,
    keysNamed,
    takeAll: async (worker: string) =>
      (await Promise.all(PARTITIONS.map((partition) => queue.take(worker, partition, 100)))).flatMap(
        (taken) => taken.lanes,
      ),
    async renewAll(worker: string, lanes: string[]) {
      const states = {};
      await queue.renew(
        worker,
        lanes.map((lane) => ({ lane })),
        ({ lane }, state) => Object.assign(states, { [lane]: state }),
      );
      return states;
    },
    /** Makes a worker's leases look as if it had been silent. */
    async ageLeases(worker: string) {
      for (const stream of await keysNamed(":stream")) {
        for (const { id } of await redis.xPendingRange(stream, "workers", "-", "+", 100, { consumer: worker })) {
          await redis.xClaimJustId(stream, "workers", worker, 0, id, { IDLE: LEASE_MS + 1 });
        }
      }
    },
    async empty() {
      await redis.del(await keysNamed(""));
    },
  };
}

const lane = fc.constantFrom("p/a", "p/b", "p/c", "p/d");
const worker = fc.constantFrom("w1", "w2", "w3");
const step = fc.oneof(
  { weight: 3, arbitrary: fc.record({ kind: fc.constant("wake"), lane }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant("take"), worker }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant("release"), worker, lane }) },
  { weight: 2, arbitrary: fc.record({ kind: fc.constant("renew"), worker }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant("die"), worker }) },
);

test("in any history, a lane has one live holder, no wake-up is lost, and nothing is left over", async () => {
  const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 40 }), async (steps) => {
    const queue = await freshQueue();
    const holders = new Map<string, string>();
    /** Lanes that somebody has yet to be told to look at. */
    const owed = new Set<string>();
    const heldBy = (name: string) => [...holders].filter(([, holder]) => holder === name).map(([held]) => held);

    async function take(name: string) {
      const free = [...owed].filter((each) => !holders.has(each));
      expect((await queue.takeAll(name)).sort()).toEqual(free.sort());
      for (const taken of free) {
        holders.set(taken, name);
        owed.delete(taken);
      }
    }

    for (const { kind, lane, worker } of steps) {
      if (kind === "wake") {
        await queue.wake([{ lane, delayMs: 0 }]);
        owed.add(lane);
      } else if (kind === "take") {
        await take(worker);
      } else if (kind === "renew") {
        const expected = heldBy(worker).map((held) => [held, owed.delete(held) ? "woken" : "held"]);
        expect(await queue.renewAll(worker, heldBy(worker))).toEqual(Object.fromEntries(expected));
      } else if (kind === "die") {
        await queue.ageLeases(worker);
        for (const held of heldBy(worker)) holders.delete(held) && owed.add(held);
      } else if (holders.has(lane)) {
        // A release by anyone but the holder must change nothing.
        await queue.release(worker, [{ lane }]);
        if (holders.get(lane) === worker) holders.delete(lane);
      }
    }

    do {
      for (const [held, holder] of holders) await queue.release(holder, [{ lane: held }]);
      holders.clear();
      await take("last");
    } while (holders.size > 0);
    const keys = await queue.keysNamed("");
    expect(keys.filter((key) => !key.endsWith(":stream"))).toEqual([]);
    for (const stream of keys) expect(await redis.xLen(stream)).toBe(0);
    await queue.empty();
  });
  await fc.assert(property, { seed: 20261221, numRuns: 100 });
});

test("a timer wakes its lane when it is due, and a later one does not put it off", async () => {
  const queue = await freshQueue();
  await queue.wake([
    { lane: "p/later", delayMs: 3_600_000 },
    { lane: "p/soon", delayMs: 50 },
    { lane: "p/soon", delayMs: 3_600_000 },
  ]);
  await expect.poll(() => queue.takeAll("w1")).toEqual(["p/soon"]);
});

test("a lane that was taken over is lost to its old holder", async () => {
  const queue = await freshQueue();
  await queue.wake([{ lane: "p/a", delayMs: 0 }]);
  await queue.takeAll("w1");
  await queue.ageLeases("w1");
  expect(await queue.takeAll("w2")).toEqual(["p/a"]);
  expect(await queue.renewAll("w1", ["p/a"])).toEqual({ "p/a": "lost" });
});

test("after a loss of data, nothing is granted during the truce, and a declared lane stays with its holder", async () => {
  const queue = await freshQueue();
  await queue.empty();
  await queue.wake([
    { lane: "p/held", delayMs: 0 },
    { lane: "p/free", delayMs: 0 },
  ]);
  expect(await queue.take("w2", 0, 10)).toBeUndefined();
  await queue.open(60_000);
  expect(await queue.takeAll("w2")).toEqual([]);

  expect(await queue.renewAll("w1", ["p/held"])).toEqual({ "p/held": "woken" });
  await redis.del(await queue.keysNamed(":truce"));
  expect(await queue.takeAll("w2")).toEqual(["p/free"]);
  await queue.ageLeases("w1");
  expect(await queue.takeAll("w2")).toEqual(["p/held"]);
});
