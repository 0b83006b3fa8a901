// The work list in Redis. It holds lanes that have work, never deliveries, so it stays small whatever the backlog,
// and all of it can be rebuilt from MongoDB. Lanes are spread over partitions, each with the keys that
// `scripts/prelude.lua` describes under one hash tag.
import { crc32 } from "node:zlib";
import { chunksOf, groupBy } from "../base/grouping.js";
import { loadScript, type RedisLink } from "./redis-link.js";

export const PARTITIONS = [0, 1, 2, 3, 4, 5, 6, 7];

/** A lease that has not been renewed for this long goes to another worker. */
export const LEASE_MS = 10_000;

const LANES_PER_CALL = 500;
const KEY_NAMES = ["stream", "entries", "holders", "woken", "timers", "truce"];
const SCRIPT_NAMES = ["wake", "open", "take", "renew", "release", "tidy"] as const;

export interface LaneDelay {
  lane: string;
  /** Milliseconds until the lane has work. Absent if it has none. */
  delayMs?: number;
}

export type LeaseState = "held" | "woken" | "lost";

export interface Taken {
  lanes: string[];
  /** When the partition may have more, if that is known. */
  moreInMs?: number;
}

export type LaneQueue = ReturnType<typeof createLaneQueue>;

const partitionOf = (lane: string): number => crc32(lane) % PARTITIONS.length;
const delayArguments = (lanes: LaneDelay[]): (string | number)[] =>
  lanes.flatMap(({ lane, delayMs }) => [lane, delayMs === undefined ? -1 : Math.max(0, Math.ceil(delayMs))]);

/** `namespace` names the installation and the region, whose workers alone see this queue. */
export function createLaneQueue(redis: RedisLink, namespace: string) {
  const channel = `hookwright:${namespace}`;
  const scripts = SCRIPT_NAMES.map((name) => loadScript("prelude", name));

  function run(name: (typeof SCRIPT_NAMES)[number], partition: number, args: (string | number)[]): Promise<unknown> {
    const keys = KEY_NAMES.map((key) => `hookwright:{${namespace}:${partition}}:${key}`);
    const script = scripts[SCRIPT_NAMES.indexOf(name)] as (typeof scripts)[number];
    return redis.run(script, keys, [channel, partition, ...args]);
  }

  async function byPartition<Item extends { lane: string }>(
    items: Item[],
    call: (partition: number, items: Item[]) => Promise<unknown>,
  ): Promise<void> {
    const partitions = [...groupBy(items, ({ lane }) => partitionOf(lane))];
    await Promise.all(
      partitions.flatMap(([partition, all]) => [...chunksOf(all, LANES_PER_CALL)].map((some) => call(partition, some))),
    );
  }

  return {
    wake: (lanes: Required<LaneDelay>[]): Promise<void> =>
      byPartition(lanes, (partition, some) => run("wake", partition, delayArguments(some))),

    /** Readies every partition that is new or was emptied. No lane of those is granted for `truceMs`. */
    async open(truceMs: number): Promise<void> {
      await Promise.all(PARTITIONS.map((partition) => run("open", partition, [truceMs])));
    },

    /** Leases up to `room` lanes. Returns nothing if the partition must be opened first. */
    async take(worker: string, partition: number, room: number): Promise<Taken | undefined> {
      const reply = await run("take", partition, [worker, Math.min(room, LANES_PER_CALL), LEASE_MS]);
      const [moreInMs, ...lanes] = reply as [number?, ...string[]];
      if (moreInMs === undefined) return undefined;
      return { lanes, moreInMs: moreInMs < 0 ? undefined : moreInMs };
    },

    /** Calls `onState` for each lease, but not for those in a partition that must be opened first. */
    renew: <Lease extends { lane: string }>(
      worker: string,
      leases: Lease[],
      onState: (lease: Lease, state: LeaseState) => void,
    ): Promise<void> =>
      byPartition(leases, async (partition, some) => {
        const states = (await run("renew", partition, [worker, ...some.map(({ lane }) => lane)])) as LeaseState[];
        for (const [index, state] of states.entries()) onState(some[index] as Lease, state);
      }),

    release: (worker: string, lanes: LaneDelay[]): Promise<void> =>
      byPartition(lanes, (partition, some) => run("release", partition, [worker, ...delayArguments(some)])),

    async tidy(): Promise<void> {
      await Promise.all(PARTITIONS.map((partition) => run("tidy", partition, [])));
    },

    /** These signals only save time: a worker that misses one learns the same from `take` or `renew`. */
    async listen(worker: string, on: { work(partition: number): void; wake(lane: string): void }): Promise<void> {
      await redis.listen(channel, (partition) => on.work(Number(partition)));
      await redis.listen(`${channel}:${worker}`, on.wake);
    },
  };
}
