import { RoundRobin } from "./round-robin.js";
import { Tally } from "./tally.js";

export interface BatcherOptions<Item, Result> {
  /** Handles a batch, and returns a result for each item, or nothing if they have none. */
  run(items: Item[]): Promise<Result[] | undefined>;
  /** A batch ends when its items weigh this much. One heavier item goes alone. */
  maxWeight: number;
  /** By default an item weighs 1. */
  weigh?(item: Item): number;
  /** Tenants add their items to a batch in turn, so one with few is always in the next. */
  tenantOf?(item: Item): string;
  /**
   * Lets a further batch start when the latest has run for `afterMs`, or at once if that is one heavy item. Up to
   * `maxBatches` run at a time, half of them heavy items, and one tenant has a part in at most two.
   */
  overtake?: { afterMs: number; maxBatches: number };
  /** The least time from one batch's start to the next, unless that is full. It makes batches larger under load. */
  gatherMs?: number | (() => number);
  /** Whether an item must not wait for `gatherMs`. */
  isUrgent?(item: Item): boolean;
}

export interface Batcher<Item, Result> {
  (item: Item): Promise<Result>;
  /** Ends the wait for `gatherMs`. */
  hurry(): void;
}

interface Waiter<Item, Result> {
  item: Item;
  weight: number;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

const BATCHES_PER_TENANT = 2;

/**
 * Groups calls: those that arrive while a batch runs go into the next, so batches are large under load and nothing
 * waits when idle. A call is always served by a batch that starts after it. Callers bound how many calls may wait.
 */
export function createBatcher<Item, Result = void>(options: BatcherOptions<Item, Result>): Batcher<Item, Result> {
  const { run, maxWeight, weigh, tenantOf, overtake, isUrgent } = options;
  const maxBatches = overtake?.maxBatches ?? 1;
  const waiting = new RoundRobin<Waiter<Item, Result>>();
  const batchesOfTenant = new Tally();
  const running = { all: 0, heavy: 0, blocking: 0 };
  let waitingWeight = 0;
  let startedAt = Number.NEGATIVE_INFINITY;
  let gatherTimer: NodeJS.Timeout | undefined;
  let isHurried = false;
  let isScheduled = false;

  function hurry(): void {
    isHurried = true;
    schedule();
  }

  function schedule(): void {
    if (isScheduled || running.blocking > 0 || running.all >= maxBatches || waiting.isEmpty) return;
    const gatherMs = typeof options.gatherMs === "function" ? options.gatherMs() : (options.gatherMs ?? 0);
    const mayGather = gatherMs > 0 && !isHurried && waitingWeight < maxWeight;
    if (mayGather && gatherTimer) return;
    const waitMs = mayGather ? startedAt + gatherMs - performance.now() : 0;
    if (waitMs >= 1) gatherTimer = setTimeout(hurry, Math.floor(waitMs));
    else {
      isScheduled = true;
      setImmediate(runBatch);
    }
  }

  function takeBatch() {
    const batch = { waiters: [] as Waiter<Item, Result>[], tenants: new Set<string>(), weight: 0 };
    function admit(tenant: string, { weight }: Waiter<Item, Result>): boolean {
      if (tenantOf && batchesOfTenant.of(tenant) >= BATCHES_PER_TENANT) return false;
      const mayGoAlone = batch.waiters.length === 0 && running.heavy < maxBatches / 2;
      if (batch.weight + weight > maxWeight && !mayGoAlone) return false;
      batch.tenants.add(tenant);
      batch.weight += weight;
      return true;
    }
    for (let waiter = waiting.shift(admit); waiter; waiter = waiting.shift(admit)) batch.waiters.push(waiter);
    waitingWeight -= batch.weight;
    return batch;
  }

  async function runBatch(): Promise<void> {
    isScheduled = false;
    const { waiters, tenants, weight } = takeBatch();
    if (waiters.length === 0) return;
    clearTimeout(gatherTimer);
    [gatherTimer, isHurried, startedAt] = [undefined, false, performance.now()];

    function count(change: 1 | -1): void {
      running.all += change;
      if (weight > maxWeight) running.heavy += change;
      for (const tenant of tenants) batchesOfTenant.add(tenant, change);
    }
    let isBlocking = true;
    function unblock(): void {
      if (isBlocking) running.blocking--;
      isBlocking = false;
      schedule();
    }
    count(1);
    running.blocking++;
    const timer = overtake && setTimeout(unblock, weight > maxWeight ? 0 : overtake.afterMs);
    try {
      const results = await run(waiters.map(({ item }) => item));
      for (const [index, { resolve }] of waiters.entries()) resolve(results?.[index] as Result);
    } catch (error) {
      for (const { reject } of waiters) reject(error);
    }
    clearTimeout(timer);
    count(-1);
    unblock();
  }

  const submit = (item: Item): Promise<Result> =>
    new Promise((resolve, reject) => {
      const weight = weigh?.(item) ?? 1;
      waiting.push(tenantOf?.(item) ?? "", { item, weight, resolve, reject });
      waitingWeight += weight;
      isHurried ||= isUrgent?.(item) === true;
      schedule();
    });
  return Object.assign(submit, { hurry });
}
