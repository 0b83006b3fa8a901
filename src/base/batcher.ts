export interface BatcherOptions<Item, Result> {
  /** Handles a batch, and returns a result for each item, or nothing if they have none. */
  run(items: Item[]): Promise<Result[] | undefined>;
  /** A batch ends when its items weigh this much. One heavier item goes alone. */
  maxWeight: number;
  /** By default an item weighs 1. */
  weigh?(item: Item): number;
  /** Lets further batches start, up to `maxBatches` at once, when the latest has run for `afterMs`. */
  overtake?: { afterMs: number; maxBatches: number };
  /** May put off the batch that `first` will lead. */
  before?(first: Item): Promise<void> | undefined;
}

export type Batcher<Item, Result> = (item: Item) => Promise<Result>;

interface Waiter<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * Groups calls: those that arrive while a batch runs go into the next, so batches are large under load and nothing
 * waits when idle. A call is always served by a batch that starts after it. Callers bound how many calls may wait.
 */
export function createBatcher<Item, Result = void>(options: BatcherOptions<Item, Result>): Batcher<Item, Result> {
  const { run, maxWeight, weigh = () => 1, overtake, before } = options;
  const waiting: Waiter<Item, Result>[] = [];
  let running = 0;
  let blocking = 0;
  let scheduled = false;

  function schedule(): void {
    if (scheduled || blocking > 0 || waiting.length === 0 || running >= (overtake?.maxBatches ?? 1)) return;
    scheduled = true;
    const delay = before?.((waiting[0] as Waiter<Item, Result>).item);
    if (delay) void delay.then(runBatch);
    else setImmediate(runBatch);
  }

  function takeBatch(): Waiter<Item, Result>[] {
    let count = 0;
    let weight = 0;
    for (const { item } of waiting) {
      weight += weigh(item);
      if (count > 0 && weight > maxWeight) break;
      count++;
    }
    return waiting.splice(0, count);
  }

  async function runBatch(): Promise<void> {
    const batch = takeBatch();
    let blocks = true;
    const unblock = (): void => {
      if (blocks) blocking--;
      blocks = false;
      schedule();
    };
    scheduled = false;
    running++;
    blocking++;
    const timer = overtake && setTimeout(unblock, overtake.afterMs);
    try {
      const results = await run(batch.map(({ item }) => item));
      for (const [index, { resolve }] of batch.entries()) resolve(results?.[index] as Result);
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
    clearTimeout(timer);
    running--;
    unblock();
  }

  return (item) =>
    new Promise((resolve, reject) => {
      waiting.push({ item, resolve, reject });
      schedule();
    });
}
