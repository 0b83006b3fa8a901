// The lanes that one worker holds in one shard of the queue, all under one lease.
import type { Logger } from "../../base/log.js";
import { ANY_CHANGE } from "../../model/lane.js";
import { type Appetite, type Caller, type Exchanged, type LaneQueue, LEASE_MS } from "../../queue/lane-queue.js";
import type { LaneDriver, Tenure } from "./lane-driver.js";

const EXCHANGE_EVERY_MS = 1000;
/** Lanes that have no work are handed back together. */
const HAND_BACK_WITHIN_MS = 20;
/** A worker stops trusting a lease this long before Redis would give its lanes to another. */
const LEASE_MARGIN_MS = 2000;

export interface LeaseParts {
  worker: string;
  queue: LaneQueue;
  appetite(): Appetite;
  /** Readies the queue after Redis has lost its data. */
  openQueue(): Promise<void>;
  startLane(name: string, tenure: Omit<Tenure, "lingerMs">): LaneDriver;
  /** The lane is no longer this worker's. It may still be storing its outcomes. */
  onLaneEnded(lane: LaneDriver): void;
  log: Logger;
}

export class Lease {
  readonly #held = new Map<string, LaneDriver>();
  /** Lanes that have ended, until Redis has heard so. */
  readonly #ended = new Map<string, { due: number; isSaved: boolean }>();
  #stamp = "";
  #calls = 0;
  #mustDeclare = false;
  /** By `performance.now()`, like `#nextAt`. */
  #endsAt = 0;
  #nextAt = Number.POSITIVE_INFINITY;
  #timer?: NodeJS.Timeout;
  #running?: Promise<void>;
  #isClosed = false;

  constructor(
    private readonly shard: number,
    private readonly parts: LeaseParts,
  ) {}

  get isEmpty(): boolean {
    return this.#held.size + this.#ended.size === 0;
  }

  /** Has it talk to Redis within `ms`. With 0 it resolves once a call has ended. */
  exchangeWithin(ms: number): Promise<void> | undefined {
    const at = performance.now() + ms;
    if (at >= this.#nextAt || this.#isClosed) return this.#running;
    this.#nextAt = at;
    if (this.#running) return this.#running;
    clearTimeout(this.#timer);
    if (ms > 0) this.#timer = setTimeout(() => this.#start(), ms).unref();
    else this.#start();
    return this.#running;
  }

  /** Cuts off the attempts of all its lanes, if the lease could not be renewed in time. */
  dropIfExpired(): void {
    if (this.#held.size === 0 || performance.now() <= this.#endsAt) return;
    this.#lose([...this.#held.keys()]);
    this.#mustDeclare = true;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
  }

  #start(): void {
    this.#nextAt = Number.POSITIVE_INFINITY;
    // The link to Redis logs its own failures.
    const exchange = this.#exchange().catch(() => EXCHANGE_EVERY_MS / 2);
    this.#running = exchange.then((waitMs) => {
      const untilAsked = Math.max(0, this.#nextAt - performance.now());
      [this.#running, this.#nextAt] = [undefined, Number.POSITIVE_INFINITY];
      void this.exchangeWithin(Math.min(waitMs, untilAsked, EXCHANGE_EVERY_MS));
    });
  }

  #caller(): Caller {
    return { worker: this.parts.worker, shard: this.shard, newStamp: String(++this.#calls) };
  }

  #renewed(stamp: string, askedAt: number): void {
    // Redis may have given its lanes away meanwhile, and had them back.
    this.dropIfExpired();
    this.#stamp = stamp;
    this.#endsAt = askedAt + LEASE_MS - LEASE_MARGIN_MS;
  }

  /** Returns when to call again. */
  async #exchange(): Promise<number> {
    const { queue, appetite, openQueue } = this.parts;
    if (this.#mustDeclare) await this.#declare();
    const askedAt = performance.now();
    const handedBack = [...this.#ended].flatMap(([lane, { due, isSaved }]) => (isSaved ? { lane, due } : []));
    const reply = await queue.exchange({ ...this.#caller(), ...appetite(), stamp: this.#stamp, handedBack });
    if (reply === "closed") await openQueue();
    if (reply === "undeclared") this.#mustDeclare = true;
    if (typeof reply === "string") return 0;
    for (const { lane } of handedBack) this.#ended.delete(lane);
    this.#renewed(reply.stamp, askedAt);
    this.#follow(reply);
    return this.#mustDeclare ? 0 : (reply.moreInMs ?? EXCHANGE_EVERY_MS);
  }

  async #declare(): Promise<void> {
    this.dropIfExpired();
    this.#mustDeclare = false;
    // Redis puts back in line whatever it has under this worker's name and is not told of.
    this.#ended.clear();
    const askedAt = performance.now();
    const { stamp, lost } = await this.parts.queue.declare(this.#caller(), [...this.#held.keys()]).catch((error) => {
      this.#mustDeclare = true;
      throw error;
    });
    this.#renewed(stamp, askedAt);
    this.#lose(lost);
    for (const lane of this.#held.values()) lane.send({ type: "woken", due: ANY_CHANGE });
  }

  #follow({ taken, woken }: Exchanged): void {
    for (const name of taken) this.#take(name);
    for (const { lane, due } of woken) {
      this.#held.get(lane)?.send({ type: "woken", due });
      const ended = this.#ended.get(lane);
      if (ended) ended.due = Math.min(ended.due, due);
      if (ended?.isSaved) void this.exchangeWithin(0);
    }
  }

  #take(name: string): void {
    this.#ended.delete(name);
    const lane: LaneDriver = this.parts.startLane(name, {
      isValid: () => performance.now() <= this.#endsAt,
      handBack: (due, saved) => this.#held.get(name) === lane && void this.#handBack(lane, due, saved),
    });
    this.#held.set(name, lane);
    lane.send({ type: "woken", due: ANY_CHANGE });
  }

  async #handBack(lane: LaneDriver, due: number, saved: Promise<void> | undefined): Promise<void> {
    const { name } = lane.owner;
    // From here on, wake-ups go through Redis, which keeps them for the exchange to see.
    this.#held.delete(name);
    this.parts.onLaneEnded(lane);
    const ended = { due, isSaved: false };
    this.#ended.set(name, ended);
    await saved;
    ended.isSaved = true;
    void this.exchangeWithin(ended.due === ANY_CHANGE ? 1 : HAND_BACK_WITHIN_MS);
  }

  #lose(names: string[]): void {
    for (const name of names) {
      const lane = this.#held.get(name);
      this.#ended.delete(name);
      if (!lane) continue;
      this.#held.delete(name);
      this.parts.onLaneEnded(lane);
      lane.send({ type: "leaseLost" });
      lane.interrupt();
    }
    if (names.length > 0) this.parts.log.warn({ lanes: names.length, first: names[0] }, "lost the lease on lanes");
  }
}
