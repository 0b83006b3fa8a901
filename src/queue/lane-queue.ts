// The work list in Redis. It holds lanes that have work, never deliveries, so it stays small whatever the backlog,
// and all of it can be rebuilt from MongoDB. Projects are spread over shards, each with the keys that
// `scripts/prelude.lua` describes under one hash tag.
import { crc32 } from "node:zlib";
import { clock } from "../base/clock.js";
import { chunksOf, groupBy } from "../base/grouping.js";
import { type LaneDue, projectOfLane } from "../model/lane.js";
import { loadScript, type RedisLink } from "./redis-link.js";

export const SHARDS = [0, 1, 2, 3, 4, 5, 6, 7];

/** The lanes of a worker that has been silent for this long go to others. */
export const LEASE_MS = 10_000;

const WAKES_PER_CALL = 1000;
const KEY_NAMES = ["lanes", "groups", "timers", "leases", "stamps", "opened"];

export const shardOf = (lane: string): number => crc32(projectOfLane(lane)) % SHARDS.length;

/** Who calls. Each call leaves a new stamp, so a lost reply, an empty Redis or an old snapshot shows in the next. */
export interface Caller {
  worker: string;
  shard: number;
  newStamp: string;
}

export interface Appetite {
  /** The most lanes to take, in all and of one group. */
  room: number;
  perGroup: number;
  fullGroups: string[];
  /** A busy worker takes only lanes that the others have left for this long. */
  leastWaitMs: number;
}

export interface ExchangeRequest extends Caller, Appetite {
  /** What the last call returned. */
  stamp: string;
  /** With an infinite due time for one that has no work. */
  handedBack: LaneDue[];
}

export interface Exchanged {
  stamp: string;
  taken: string[];
  /** Lanes that the worker holds, and that have news. */
  woken: LaneDue[];
  /** When the shard may have more, if that is known. */
  moreInMs?: number;
}

export interface LaneQueue {
  wake(lanes: LaneDue[]): Promise<void>;
  /** Readies every shard that is new or was emptied. No lane of those is granted for `holdOffMs`. */
  open(holdOffMs: number): Promise<void>;
  /** Renews the worker's lease. After `closed` call `open`, and after `undeclared` call `declare`. */
  exchange(request: ExchangeRequest): Promise<Exchanged | "closed" | "undeclared">;
  /** Tells Redis of all the lanes that the worker holds in a shard. `lost` are those that another holds. */
  declare(caller: Caller, lanes: string[]): Promise<{ stamp: string; lost: string[] }>;
  /** These signals only save time: a worker that misses one learns the same from its next exchange. */
  listen(worker: string, onNews: (shard: number) => void): Promise<void>;
}

const dueArguments = (lanes: LaneDue[]): (string | number)[] =>
  lanes.flatMap(({ lane, due }) => [lane, Number.isFinite(due) ? Math.floor(due) : -1]);

/** `namespace` names the installation and the region, whose workers alone see this queue. */
export function createLaneQueue(redis: RedisLink, namespace: string): LaneQueue {
  const channel = `hookwright:${namespace}:lanes`;
  const keysOfShard = SHARDS.map((shard) => KEY_NAMES.map((key) => `hookwright:{${namespace}:${shard}}:${key}`));

  function script(name: string) {
    const loaded = loadScript("prelude", name);
    return (shard: number, args: (string | number)[]): Promise<unknown> =>
      redis.run(loaded, keysOfShard[shard] as string[], [channel, shard, clock.now(), ...args]);
  }
  const run = { wake: script("wake"), open: script("open"), exchange: script("exchange"), declare: script("declare") };

  return {
    async wake(lanes) {
      const calls = [...groupBy(lanes, ({ lane }) => shardOf(lane))].flatMap(([shard, all]) =>
        [...chunksOf(all, WAKES_PER_CALL)].map((some) => run.wake(shard, dueArguments(some))),
      );
      await Promise.all(calls);
    },

    async open(holdOffMs) {
      await Promise.all(SHARDS.map((shard) => run.open(shard, [holdOffMs])));
    },

    async exchange({ worker, shard, newStamp, stamp, room, perGroup, leastWaitMs, fullGroups, handedBack }) {
      const appetite = [room, perGroup, leastWaitMs, fullGroups.join(" ")];
      const reply = await run.exchange(shard, [
        worker,
        LEASE_MS,
        newStamp,
        stamp,
        ...appetite,
        ...dueArguments(handedBack),
      ]);
      if (reply === "closed" || reply === "undeclared") return reply;
      const [nextStamp, moreInMs, taken, news] = reply as [string, number, string[], string[]];
      const woken = [...chunksOf(news, 2)].map(([lane = "", due]) => ({ lane, due: Number(due) }));
      return { stamp: nextStamp, taken, woken, moreInMs: moreInMs < 0 ? undefined : moreInMs };
    },

    async declare({ worker, shard, newStamp }, lanes) {
      const [stamp = "", ...lost] = (await run.declare(shard, [worker, LEASE_MS, newStamp, ...lanes])) as string[];
      return { stamp, lost };
    },

    async listen(worker, onNews) {
      for (const name of [channel, `${channel}:${worker}`]) await redis.listen(name, (shard) => onNews(Number(shard)));
    },
  };
}
