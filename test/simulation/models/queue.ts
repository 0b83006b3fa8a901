// Models `src/queue/lane-queue.ts` and its scripts, whose names it keeps.
import { clock } from "../../../src/base/clock.js";
import { groupOfLane } from "../../../src/model/lane.js";
import {
  type Caller,
  type ExchangeRequest,
  type LaneQueue,
  LEASE_MS,
  SHARDS,
  shardOf,
} from "../../../src/queue/lane-queue.js";
import type { Trip } from "../link.js";

/** Tells one worker, or with no name all of them, that a shard has news. */
type Notify = (shard: number, worker?: string) => void;

class Shard {
  openedAt?: number;
  /** Its holder, or "" while it waits. */
  readonly #lanes = new Map<string, string>();
  /** By group, the one that had its turn longest ago first. */
  readonly #waiting = new Map<string, { lane: string; since: number }[]>();
  readonly #timers = new Map<string, number>();
  readonly #leases = new Map<string, { endsAt: number; stamp: string }>();
  /** Held lanes that have news, with its due time. */
  readonly #woken = new Map<string, number>();

  constructor(private readonly notify: (worker?: string) => void) {}

  wake(lane: string, due: number): void {
    const holder = this.#lanes.get(lane);
    if (holder === "") return;
    if (!holder && due <= clock.now()) {
      this.#enqueue(lane);
      return;
    }
    const dues = holder ? this.#woken : this.#timers;
    dues.set(lane, Math.min(due, dues.get(lane) ?? due));
    if (holder || due - clock.now() < 2000) this.notify(holder);
  }

  declare(caller: Caller, lanes: string[]) {
    const { worker } = caller;
    for (const lane of this.#heldBy(worker)) {
      this.#woken.delete(lane);
      if (!lanes.includes(lane)) this.#enqueue(lane);
    }
    const lost = lanes.filter((lane) => (this.#lanes.get(lane) || worker) !== worker);
    for (const lane of lanes) if (!lost.includes(lane)) this.#lanes.set(lane, worker);
    return { stamp: this.#renew(caller), lost };
  }

  exchange(request: ExchangeRequest) {
    const { worker, stamp, handedBack } = request;
    const now = clock.now();
    if (this.openedAt === undefined) return "closed";
    if ((this.#leases.get(worker)?.stamp ?? "") !== stamp) return "undeclared";
    for (const { lane, due } of handedBack) {
      const wasWoken = this.#lanes.get(lane) === worker && this.#lanes.delete(lane) && this.#woken.delete(lane);
      if (wasWoken || Number.isFinite(due)) this.wake(lane, wasWoken ? 0 : Math.floor(due));
    }
    for (const [silent, { endsAt }] of this.#leases) {
      if (endsAt > now || silent === worker) continue;
      for (const lane of this.#heldBy(silent)) this.#enqueue(lane);
      this.#leases.delete(silent);
    }
    for (const [lane, at] of this.#timers) if (at <= now && this.#timers.delete(lane)) this.wake(lane, 0);

    const { taken, waits } = this.openedAt > now ? { taken: [], waits: [this.openedAt - now] } : this.#take(request);
    for (const at of this.#timers.values()) waits.push(at - now);
    const woken = [...this.#woken].flatMap(([lane, due]) => (this.#lanes.get(lane) === worker ? { lane, due } : []));
    for (const { lane } of woken) this.#woken.delete(lane);
    return { stamp: this.#renew(request), taken, woken, moreInMs: waits.length > 0 ? Math.min(...waits) : undefined };
  }

  #take({ worker, room, perGroup, fullGroups, leastWaitMs }: ExchangeRequest) {
    const [taken, waits]: [string[], number[]] = [[], []];
    for (const [group, entries] of room > 0 ? [...this.#waiting] : []) {
      if (taken.length >= room) waits.push(0);
      if (taken.length >= room || fullGroups.includes(group)) continue;
      const wanted = Math.min(perGroup, room - taken.length);
      const ripe = entries.filter(({ since }) => since <= clock.now() - leastWaitMs).length;
      for (const { lane } of entries.splice(0, Math.min(wanted, ripe))) {
        if (this.#lanes.get(lane) !== "") continue;
        this.#lanes.set(lane, worker);
        taken.push(lane);
      }
      this.#waiting.delete(group);
      if (entries.length === 0) continue;
      this.#waiting.set(group, entries);
      waits.push(ripe >= wanted ? 0 : leastWaitMs);
    }
    return { taken, waits };
  }

  #heldBy(worker: string): string[] {
    return [...this.#lanes].flatMap(([lane, holder]) => (holder === worker ? lane : []));
  }

  #enqueue(lane: string): void {
    const group = groupOfLane(lane);
    this.#lanes.set(lane, "");
    this.#timers.delete(lane);
    this.#woken.delete(lane);
    this.#waiting.set(group, [...(this.#waiting.get(group) ?? []), { lane, since: clock.now() }]);
    this.notify();
  }

  #renew({ worker, newStamp }: Caller): string {
    this.#leases.delete(worker);
    if (this.#heldBy(worker).length === 0) return "";
    this.#leases.set(worker, { endsAt: clock.now() + LEASE_MS, stamp: newStamp });
    return newStamp;
  }
}

export function modelRedis(isWakeLost: () => boolean) {
  const listeners = new Map<string, (shard: number) => void>();
  const notify: Notify = (shard, worker) => {
    for (const [name, hear] of listeners) if ((worker ?? name) === name && !isWakeLost()) hear(shard);
  };
  const emptyShards = (): Shard[] => SHARDS.map((shard) => new Shard((worker) => notify(shard, worker)));
  let shards = emptyShards();
  // An installation that has run before.
  for (const shard of shards) shard.openedAt = 0;
  const shardAt = (index: number): Shard => shards[index] as Shard;

  return {
    empty(): void {
      shards = emptyShards();
    },
    /** One node's way to it. `deliver` runs a signal's handler in that node. */
    queueFor: (trip: Trip, deliver: (handle: () => void) => void): LaneQueue => ({
      wake: (lanes) =>
        trip(() => {
          for (const { lane, due } of lanes) if (!isWakeLost()) shardAt(shardOf(lane)).wake(lane, Math.floor(due));
        }),
      open: (holdOffMs) =>
        trip(() => {
          for (const shard of shards) shard.openedAt ??= clock.now() + holdOffMs;
        }),
      exchange: (request) => trip(() => shardAt(request.shard).exchange(request)),
      declare: (caller, lanes) => trip(() => shardAt(caller.shard).declare(caller, lanes)),
      listen: async (worker, onNews) => void listeners.set(worker, (shard) => deliver(() => onNews(shard))),
    }),
  };
}
