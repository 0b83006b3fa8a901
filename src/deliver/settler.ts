import { chunksOf, groupBy } from "../base/grouping.js";
import type { Logger } from "../base/log.js";
import { repeat } from "../base/timing.js";
import type { Store } from "../store/store.js";
import { progressOf } from "./event-progress.js";

const SETTLE_EVERY_MS = 200;

/** Keeps each event's stored status, which only lists use, in step with its deliveries. */
export interface Settler {
  /** Soon recomputes these events, and then closes the intent that names them. */
  later(events: string[], intent?: string): void;
  now(events: string[]): Promise<void>;
  /** Runs a write to these events' deliveries under an intent, and recomputes them before it returns. */
  around<T>(events: string[], write: () => Promise<T>): Promise<T>;
  stop(): Promise<void>;
}

export function createSettler(store: Store, log: Logger): Settler {
  let events = new Set<string>();
  let intents: string[] = [];

  async function now(ids: string[]): Promise<void> {
    for (const some of chunksOf(ids, 1000)) {
      const rowsByEvent = groupBy(await store.deliveries.states(some), ({ event }) => event);
      const computed = [...rowsByEvent].map(([id, rows]) => ({ id, progress: progressOf(rows) }));
      const alike = groupBy(computed, ({ progress }) => `${progress.status} ${progress.attempts} ${progress.revision}`);
      await store.events.setProgress(
        [...alike.values()].map((group) => ({ ids: group.map(({ id }) => id), progress: group[0].progress })),
      );
    }
  }

  // If this fails, the intents stay open and the sweep takes over.
  async function flush(): Promise<void> {
    const [dueEvents, dueIntents] = [events, intents];
    events = new Set();
    intents = [];
    await now([...dueEvents]);
    await store.intents.close(dueIntents);
  }

  const repeater = repeat({ purpose: "update the status of events", everyMs: SETTLE_EVERY_MS, log }, flush);

  return {
    now,
    later(ids, intent) {
      for (const id of ids) events.add(id);
      if (intent) intents.push(intent);
    },
    async around(ids, write) {
      const intent = await store.intents.open({ events: ids });
      const result = await write();
      await now(ids);
      intents.push(intent);
      return result;
    },
    stop() {
      repeater.stop();
      return flush();
    },
  };
}
