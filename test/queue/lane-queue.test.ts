import { randomUUID } from "node:crypto";
import fc from "fast-check";
import { pino } from "pino";
import { createClient } from "redis";
import { afterAll, beforeAll, expect, inject, test } from "vitest";
import { createLaneQueue, shardOf } from "../../src/queue/lane-queue.js";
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

const NEVER = Number.POSITIVE_INFINITY;
const SHARD = shardOf("p/ep_a");
/** Another project of the same shard. */
const NEIGHBOUR = Array.from({ length: 100 }, (_, index) => `q${index}`).find((name) => shardOf(`${name}/`) === SHARD);

/** One shard of a queue, and the stamps that its workers would keep. */
async function freshQueue() {
  const name = randomUUID();
  const queue = createLaneQueue(link, name);
  const prefix = `hookwright:{${name}:${SHARD}}:`;
  const stamps = new Map<string, string>();
  const callerOf = (worker: string) => ({ worker, shard: SHARD, newStamp: randomUUID() });
  const keys = () => redis.keys(`${prefix}*`);
  const empty = async () => redis.del([`${prefix}opened`, ...(await keys())]);
  await queue.open(0);

  async function exchange(worker: string, request = {}) {
    const usual = { room: 100, perGroup: 100, fullGroups: [], leastWaitMs: 0, handedBack: [] };
    const reply = await queue.exchange({ ...callerOf(worker), stamp: stamps.get(worker) ?? "", ...usual, ...request });
    if (reply.stamp !== undefined) stamps.set(worker, reply.stamp);
    return reply;
  }

  return {
    ...queue,
    ...{ stamps, exchange, empty },
    wakeNow: (...lanes: string[]) => queue.wake(lanes.map((lane) => ({ lane, due: 0 }))),
    take: async (worker: string, request = {}) => (await exchange(worker, request)).taken,
    handBack: (worker: string, lane: string, due = NEVER) => exchange(worker, { room: 0, handedBack: [{ lane, due }] }),
    /** Returns the lanes that are lost. */
    async declare(worker: string, lanes: string[]) {
      const { stamp, lost } = await queue.declare(callerOf(worker), lanes);
      stamps.set(worker, stamp);
      return lost;
    },
    keyNames: async () => (await keys()).map((key) => key.slice(prefix.length)),
    /** Makes a worker look as if it had been silent. */
    endLease: (worker: string) => redis.sendCommand(["ZADD", `${prefix}leases`, "XX", "0", worker]),
    endHoldOff: () => redis.set(`${prefix}opened`, 0),
    /** Returns what takes Redis back to this moment. */
    async snapshot() {
      const copy = `hookwright:{${randomUUID()}}:`;
      const saved = await keys();
      for (const key of saved) await redis.copy(key, copy + key);
      return async () => {
        await empty();
        for (const key of saved) await redis.rename(copy + key, key);
      };
    },
  };
}

const lane = fc.constantFrom("p/ep_a", "p/ep_b", "p/url_c", `${NEIGHBOUR}/ep_d`);
const worker = fc.constantFrom("w1", "w2", "w3");
const exchangeFields = { worker, room: fc.nat(4), returns: fc.uniqueArray(lane), hasWork: fc.boolean() };
const step = fc.oneof(
  { weight: 5, arbitrary: fc.record({ kind: fc.constant("wake"), lane }) },
  { weight: 6, arbitrary: fc.record({ kind: fc.constant("exchange"), ...exchangeFields }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant("lose a reply"), worker }) },
  { weight: 1, arbitrary: fc.record({ kind: fc.constant("fall silent"), worker }) },
);

test("in any history, a lane has one live holder, no wake-up is lost, and nothing is left over", async () => {
  const property = fc.asyncProperty(fc.array(step, { minLength: 10, maxLength: 40 }), async (steps) => {
    const queue = await freshQueue();
    const holders = new Map<string, string>();
    /** Lanes that somebody has yet to be told to look at. */
    const owed = new Set<string>();
    const heldBy = (name: string) => [...holders].filter(([, holder]) => holder === name).map(([held]) => held);

    async function exchange({ worker, room, returns = [], hasWork = false }) {
      // To hand back a lane that it does not hold must take that from nobody.
      const handedBack = returns.map((lane) => ({ lane, due: hasWork ? 0 : NEVER }));
      for (const lane of returns) {
        if (holders.get(lane) === worker) holders.delete(lane);
        if (hasWork) owed.add(lane);
      }
      const { taken, woken } = await queue.exchange(worker, { room, handedBack });
      expect(woken.map(({ lane }) => lane).sort()).toEqual(
        heldBy(worker)
          .filter((held) => owed.delete(held))
          .sort(),
      );
      const free = [...owed].filter((each) => !holders.has(each));
      expect(free).toEqual(expect.arrayContaining(taken));
      expect(new Set(taken).size).toBe(Math.min(room, free.length));
      for (const each of taken) holders.set(each, worker) && owed.delete(each);
    }

    /** A worker that has declared its lanes looks at all of them afresh. */
    async function loseReply(worker: string) {
      const stamp = queue.stamps.get(worker) ?? "";
      if ((await queue.exchange(worker)).stamp === stamp) return;
      expect(await queue.exchange(worker, { stamp })).toBe("undeclared");
      expect(await queue.declare(worker, heldBy(worker))).toEqual([]);
      for (const held of heldBy(worker)) owed.delete(held);
    }

    async function fallSilent(worker: string) {
      const held = heldBy(worker);
      await queue.endLease(worker);
      for (const each of held) holders.delete(each) && owed.add(each);
      await exchange({ worker: "bystander", room: 0 });
      if (held.length > 0) expect(await queue.exchange(worker)).toBe("undeclared");
      await queue.declare(worker, []);
    }

    for (const next of steps) {
      if (next.kind === "wake") await queue.wakeNow(next.lane).then(() => owed.add(next.lane));
      else if (next.kind === "exchange") await exchange(next);
      else await (next.kind === "lose a reply" ? loseReply : fallSilent)(next.worker);
    }

    do {
      for (const worker of new Set(holders.values())) await exchange({ worker, room: 0, returns: heldBy(worker) });
      await exchange({ worker: "last", room: 100 });
    } while (holders.size > 0);
    expect([...owed]).toEqual([]);
    expect(await queue.keyNames()).toEqual(["opened"]);
  });
  await fc.assert(property, { seed: 20261221, numRuns: 100 });
});

test("a timer wakes its lane when it is due, and a later one does not put it off", async () => {
  const queue = await freshQueue();
  const [soon, later] = [Date.now() + 50, Date.now() + 3_600_000];
  await queue.wake([
    { lane: "p/ep_later", due: later },
    { lane: "p/ep_soon", due: soon },
    { lane: "p/ep_soon", due: later },
  ]);
  await expect.poll(() => queue.take("w1")).toEqual(["p/ep_soon"]);
  expect((await queue.exchange("w1")).moreInMs).toBeGreaterThan(3_000_000);
});

test("a lane that is handed back with later work comes up again", async () => {
  const queue = await freshQueue();
  await queue.wakeNow("p/ep_a");
  await queue.take("w1");
  await queue.handBack("w1", "p/ep_a", Date.now() + 50);
  await expect.poll(() => queue.take("w2")).toEqual(["p/ep_a"]);
});

test("a holder is signalled, and told once of the earliest of its lane's news", async () => {
  const queue = await freshQueue();
  await queue.wakeNow("p/ep_a");
  await queue.take("w1");
  const signals = [];
  await queue.listen("w1", (shard) => signals.push(shard));
  await queue.wake([30, 10, 20].map((due) => ({ lane: "p/ep_a", due })));
  await expect.poll(() => signals).toEqual([SHARD]);
  expect((await queue.exchange("w1")).woken).toEqual([{ lane: "p/ep_a", due: 10 }]);
  expect((await queue.exchange("w1")).woken).toEqual([]);
});

const manyLanes = (group: string, count: number) => Array.from({ length: count }, (_, index) => `${group}_${index}`);

test("groups take turns, so a flood of lanes does not stand before the next group's", async () => {
  const queue = await freshQueue();
  await queue.wakeNow(...manyLanes("p/ep", 2500));
  expect(await queue.exchange("w1", { room: 2 })).toMatchObject({ taken: ["p/ep_0", "p/ep_1"], moreInMs: 0 });
  await queue.wakeNow("p/url_a", `${NEIGHBOUR}/ep_a`);
  expect(await queue.take("w1", { room: 2 })).toEqual(["p/url_a", `${NEIGHBOUR}/ep_a`]);
  expect(await queue.take("w1", { perGroup: 1 })).toEqual(["p/ep_2"]);
});

test("groups that all have lanes waiting are served evenly", async () => {
  const queue = await freshQueue();
  const groups = ["p/ep", "p/hook", "p/url"];
  await queue.wakeNow(...groups.flatMap((group) => manyLanes(group, 100)));
  const taken = [];
  for (let turn = 0; turn < 90; turn++) taken.push(...(await queue.take("w1", { room: 1 })));
  expect(groups.map((group) => taken.filter((lane) => lane.startsWith(group)).length)).toEqual([30, 30, 30]);
});

test("a worker passes over its full groups, and a busy one leaves fresh lanes to others", async () => {
  const queue = await freshQueue();
  await queue.wakeNow("p/ep_a", "p/url_a");
  expect(await queue.take("w1", { leastWaitMs: 3_600_000 })).toEqual([]);
  expect(await queue.take("w1", { room: 1, fullGroups: ["p/ep"] })).toEqual(["p/url_a"]);
  await expect.poll(() => queue.take("w1", { leastWaitMs: 20 })).toEqual(["p/ep_a"]);
});

test("a lane that was taken over is lost to its old holder", async () => {
  const queue = await freshQueue();
  await queue.wakeNow("p/ep_a", "p/url_a");
  await queue.take("w1");
  await queue.endLease("w1");
  expect(await queue.take("w2", { room: 1 })).toEqual(["p/ep_a"]);
  expect(await queue.exchange("w1")).toBe("undeclared");
  expect(await queue.declare("w1", ["p/ep_a", "p/url_a"])).toEqual(["p/ep_a"]);
  expect(await queue.take("w2")).toEqual([]);
});

test("after a loss of data, nothing is granted during the hold-off, and a declared lane stays with its holder", async () => {
  const queue = await freshQueue();
  await queue.wakeNow("p/ep_held");
  await queue.take("w1");
  await queue.empty();
  await queue.wakeNow("p/ep_held", "p/ep_free");
  expect(await queue.exchange("w2")).toBe("closed");
  await queue.open(3_600_000);
  await queue.open(0);
  expect(await queue.take("w2")).toEqual([]);

  expect(await queue.exchange("w1")).toBe("undeclared");
  expect(await queue.declare("w1", ["p/ep_held"])).toEqual([]);
  await queue.endHoldOff();
  expect(await queue.take("w2")).toEqual(["p/ep_free"]);
  await queue.endLease("w1");
  expect(await queue.take("w2")).toEqual(["p/ep_held"]);
});

test("an old snapshot shows in the next call, and declaring mends it", async () => {
  const queue = await freshQueue();
  await queue.wakeNow("p/ep_old");
  await queue.take("w1");
  await queue.wakeNow("p/ep_new");
  const restore = await queue.snapshot();
  await queue.handBack("w1", "p/ep_old");
  expect(await queue.take("w1")).toEqual(["p/ep_new"]);

  await restore();
  expect(await queue.exchange("w1")).toBe("undeclared");
  expect(await queue.declare("w1", ["p/ep_new"])).toEqual([]);
  expect(await queue.take("w2")).toEqual(["p/ep_old"]);
  expect(await queue.take("w1")).toEqual([]);
});
