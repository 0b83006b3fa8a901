import { chunksOf, groupBy } from "../../base/grouping.js";
import type { Logger } from "../../base/log.js";
import { repeat } from "../../base/timing.js";
import type { DeliveryState } from "../../model/delivery.js";
import { type DeliveryRow, parseLane } from "../../model/delivery.js";
import { missingFrom, progressOf } from "../../model/event-progress.js";
import type { ChangeFeed } from "../../queue/change-feed.js";
import { minuteOf, type StaleCell } from "../../store/rollups.js";
import type { Store } from "../../store/store.js";

const SETTLE_EVERY_MS = 200;

/** Brings in step all that follows from deliveries: each event's listed status, the roll-ups, and live watchers. */
export interface Settler {
  /** Soon settles these events, and then closes the intent that names them. */
  later(events: string[], intent?: string): void;
  now(events: string[]): Promise<void>;
  /** As `later`, for the events of rows that were just made. If these are all of an event's, they are not read back. */
  inserted(rows: DeliveryState[]): void;
  /** For rows that were made or removed, which leaves their event's status as it is. */
  touch(rows: Pick<DeliveryRow, "_id" | "event" | "lane">[]): void;
  /** Runs a write to these events' deliveries under an intent, and settles them before it returns. */
  around<T>(events: string[], write: () => Promise<T>): Promise<T>;
  stop(): Promise<void>;
}

export function createSettler(store: Store, feed: ChangeFeed, log: Logger): Settler {
  const events = new Set<string>();
  const fresh: DeliveryState[] = [];
  const intents: string[] = [];
  let touched = new Map<string, { minutes: Set<number>; events: Set<string> }>();

  function touch(rows: Parameters<Settler["touch"]>[0]): void {
    for (const { _id, event, lane } of rows) {
      const own = touched.get(lane) ?? { minutes: new Set<number>(), events: new Set<string>() };
      own.minutes.add(minuteOf(_id));
      own.events.add(event);
      touched.set(lane, own);
    }
  }

  function setProgress(byEvent: [string, DeliveryState[]][]): Promise<void> {
    const computed = byEvent.map(([id, own]) => ({ id, progress: progressOf(own) }));
    const alike = groupBy(computed, ({ progress }) => `${progress.status} ${progress.attempts} ${progress.revision}`);
    return store.events.setProgress(
      [...alike.values()].map((group) => ({ ids: group.map(({ id }) => id), progress: group[0].progress })),
    );
  }

  async function now(ids: string[]): Promise<void> {
    for (const some of chunksOf(ids, 1000)) {
      const rows = await store.deliveries.states(some);
      await setProgress([...groupBy(rows, ({ event }) => event)]);
      touch(rows);
    }
  }

  async function passOnTouches(): Promise<void> {
    const lanes = [...touched];
    touched = new Map();
    for (const [project, own] of groupBy(lanes, ([lane]) => parseLane(lane).project)) {
      feed.announce(project, [...new Set(own.flatMap(([, { events }]) => [...events]))]);
    }
    await store.rollups.markStale(
      lanes.flatMap(([lane, { minutes }]) => [...minutes].map((at): StaleCell => [lane, at])),
    );
  }

  async function flush(): Promise<void> {
    const whole: [string, DeliveryState[]][] = [];
    for (const [id, own] of groupBy(fresh.splice(0), ({ event }) => event)) {
      if (missingFrom(own) > 0) events.add(id);
      else if (!events.has(id)) whole.push([id, own]);
    }
    const dueEvents = [...events];
    const dueIntents = intents.splice(0);
    events.clear();
    try {
      await setProgress(whole);
      await now(dueEvents);
    } catch (error) {
      // The sweep takes over `dueIntents`. But these events may be under an intent that a later flush will close.
      for (const id of [...whole.map(([id]) => id), ...dueEvents]) events.add(id);
      throw error;
    }
    await passOnTouches();
    await store.intents.close(dueIntents);
  }

  const repeater = repeat({ purpose: "update the status of events", everyMs: SETTLE_EVERY_MS, log }, flush);

  return {
    now,
    touch,
    inserted(rows) {
      touch(rows);
      for (const row of rows) fresh.push(row);
    },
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
