import { clock } from "../base/clock.js";
import type { Logger } from "../base/log.js";
import { repeat } from "../base/timing.js";
import type { Store } from "../store/store.js";
import type { Usage } from "../store/usage.js";

const FLUSH_EVERY_MS = 500;

export const monthOf = (time: number): string => new Date(time).toISOString().slice(0, 7);

/** Counts usage for billing. A count that may have been written is never written again, so a crash only undercounts. */
export interface Meter {
  count(project: string, what: keyof Usage, amount: number): void;
  /** Counts up to `wanted` events at once, as far as the month's quota allows, and returns how many. */
  reserve(project: string, month: string, wanted: number, quota: number): Promise<number>;
  /** Gives back reserved events that were not stored. */
  refund(project: string, month: string, amount: number): Promise<void>;
  flush(): Promise<void>;
  stop(): Promise<void>;
}

export function createMeter(store: Store, log: Logger): Meter {
  let pending = new Map<string, Usage>();
  let flushed: Promise<unknown> = Promise.resolve();

  async function flush(): Promise<void> {
    const write = store.usage.addAll(monthOf(clock.now()), pending);
    const earlier = flushed;
    pending = new Map();
    flushed = Promise.allSettled([earlier, write]).then(() => {});
    await Promise.all([earlier, write]);
  }

  async function refund(project: string, month: string, amount: number): Promise<void> {
    if (amount > 0) await store.usage.add(project, month, { events: -amount });
  }

  const repeater = repeat({ purpose: "record usage", everyMs: FLUSH_EVERY_MS, log }, flush);

  return {
    flush,
    refund,
    count(project, what, amount) {
      const amounts = pending.get(project) ?? {};
      amounts[what] = (amounts[what] ?? 0) + amount;
      pending.set(project, amounts);
    },
    async reserve(project, month, wanted, quota) {
      const unflushed = pending.get(project);
      pending.delete(project);
      const { events = 0 } = await store.usage.add(project, month, {
        ...unflushed,
        events: (unflushed?.events ?? 0) + wanted,
      });
      const excess = Math.min(wanted, Math.max(0, events - quota));
      await refund(project, month, excess);
      return wanted - excess;
    },
    stop() {
      repeater.stop();
      return flush();
    },
  };
}
