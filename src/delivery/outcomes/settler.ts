// Brings in step all that follows from deliveries: each event's listed status, the roll-ups, and live watchers.
import { createBatcher } from "../../base/batcher.js";
import { describeError } from "../../base/errors.js";
import { chunksOf, groupBy } from "../../base/grouping.js";
import type { Logger } from "../../base/log.js";
import { allOf, pause } from "../../base/timing.js";
import type { DeliveryState } from "../../model/delivery.js";
import { progressOf } from "../../model/event-progress.js";
import { projectOfLane } from "../../model/lane.js";
import type { ChangeFeed } from "../../queue/change-feed.js";
import type { ProgressUpdate } from "../../store/events.js";
import type { StaleCell } from "../../store/rollups.js";
import type { Store } from "../../store/store.js";
import { ProgressUpdates, Unsettled } from "./unsettled.js";

const SETTLE_EVERY_MS = 200;
const ROWS_PER_BATCH = 2000;
const ROWS_PER_PART = ROWS_PER_BATCH / 2;
/** After reading rows back a project rests this long for each, up to a limit, so large fan-outs cost a bounded share. */
const REST = { msPerRow: 0.1, mostMs: 2000 };

export interface Settler {
  /**
   * Soon settles the events of rows that have changed, and then closes the intent that names them. If the rows
   * `areCertain` to be stored as given, and are all of an event's, they are not read back.
   */
  soon(rows: DeliveryState[], options: { areCertain: boolean; intent?: string }): Promise<unknown>;
  /** For rows that were just made, which leaves their events' status as it is. False if that failed. */
  touch(rows: DeliveryState[]): Promise<boolean>;
  /** Resolves once the events' status is set, and closes the intent once the rest has followed. */
  now(events: string[], intent?: string): Promise<void>;
  /** Runs a write to these events' deliveries under an intent, and settles them before it returns. */
  around<T>(events: string[], write: () => Promise<T>): Promise<T>;
  stop(): Promise<void>;
}

interface SettlerParts {
  store: Pick<Store, "deliveries" | "events" | "intents" | "rollups">;
  feed: Pick<ChangeFeed, "announce">;
  log: Logger;
}

interface Pending {
  changes: Unsettled;
  isSettled: Promise<boolean>;
}

/** Some events of one project: those whose progress is known, and those whose rows must be read. */
interface StatusWork {
  project: string;
  known?: ProgressUpdate;
  unknown: string[];
  rows: number;
}

export function createSettler({ store, feed, log }: SettlerParts): Settler {
  const pending = new Map<string, Pending>();
  /** By project: when its next settling may begin. */
  const rested = new Map<string, Promise<unknown>>();
  const underWay = new Set<Promise<unknown>>();
  let tick: Promise<void> | undefined;
  let isFailing = false;
  let isStopping = false;

  async function readAndSet(events: string[]): Promise<DeliveryState[]> {
    const rows = events.length > 0 ? await store.deliveries.states(events) : [];
    const updates = new ProgressUpdates();
    for (const [event, own] of groupBy(rows, (row) => row.event)) updates.add(progressOf(own), event);
    await store.events.setProgress(updates.all);
    return rows;
  }

  const setStatus = createBatcher<StatusWork>({
    maxWeight: ROWS_PER_BATCH,
    weigh: ({ rows }) => rows,
    tenantOf: ({ project }) => project,
    overtake: { afterMs: 100, maxBatches: 4 },
    async run(batch) {
      const known = new ProgressUpdates();
      for (const { ids, progress } of batch.flatMap((work) => work.known ?? [])) known.add(progress, ...ids);
      // An event that was settled before may have rows that are not among these.
      const again = (await store.events.setFirstProgress(known.all)) ? [] : known.all.flatMap(({ ids }) => ids);
      await readAndSet([...batch.flatMap(({ unknown }) => unknown), ...again]);
      return undefined;
    },
  });

  const markStale = createBatcher<StaleCell[]>({
    maxWeight: 20_000,
    weigh: (cells) => cells.length,
    gatherMs: 500,
    isUrgent: () => isStopping,
    run: (groups) => store.rollups.markStale(groups.flat()).then(() => undefined),
  });

  /** Returns how many rows were read back. */
  async function setStatuses(project: string, { known, unknown }: Unsettled): Promise<number> {
    const parts = known.all.flatMap(({ ids: all, progress }) =>
      Array.from(
        chunksOf(all, ROWS_PER_PART),
        (ids): StatusWork => ({ project, known: { ids, progress }, unknown: [], rows: ids.length }),
      ),
    );
    let [part, rowsRead]: [StatusWork | undefined, number] = [undefined, 0];
    for (const [event, rows] of unknown) {
      if (!part || part.rows + rows > ROWS_PER_PART) {
        part = { project, unknown: [], rows: 0 };
        parts.push(part);
      }
      part.unknown.push(event);
      part.rows += rows;
      rowsRead += rows;
    }
    await Promise.all(parts.map(setStatus));
    return rowsRead;
  }

  /** Projects wait for the same tick, so that they share batches. */
  function nextTick(): Promise<void> {
    tick ??= pause(SETTLE_EVERY_MS).then(() => {
      tick = undefined;
    });
    return tick;
  }

  function pendingOf(project: string): Pending {
    const known = pending.get(project);
    if (known) return known;
    const changes = new Unsettled();
    const statusesSet = Promise.all([rested.get(project), isStopping || nextTick()]).then(() => {
      pending.delete(project);
      return setStatuses(project, changes);
    });
    const rest = statusesSet.then(
      (rows) => (isStopping || rows < 100 ? undefined : pause(Math.min(REST.mostMs, rows * REST.msPerRow))),
      () => {},
    );
    rested.set(project, rest);
    void rest.then(() => rested.get(project) === rest && rested.delete(project));
    const isSettled = statusesSet
      .then(() => {
        feed.announce(project, [...changes.events]);
        return markStale(changes.cells);
      })
      .then(succeeded, failed);
    const own = { changes, isSettled };
    pending.set(project, own);
    underWay.add(isSettled);
    void isSettled.then(() => underWay.delete(isSettled));
    return own;
  }

  function succeeded(): true {
    isFailing = false;
    return true;
  }

  /** The intents stay, and the sweep takes them over. */
  function failed(error: unknown): false {
    if (!isFailing)
      log.warn({ error: describeError(error) }, "could not update the status of events; will keep trying");
    isFailing = true;
    return false;
  }

  /** It is not `async`, since that would keep the rows in memory until they are settled. */
  function add(how: "addTouched" | "addCertain" | "addUncertain", rows: DeliveryState[]): Promise<boolean> {
    const settlings: Promise<boolean>[] = [];
    for (const [project, own] of groupBy(rows, ({ lane }) => projectOfLane(lane))) {
      const { changes, isSettled } = pendingOf(project);
      for (const row of own) changes[how](row);
      settlings.push(isSettled);
    }
    return allOf(settlings);
  }

  async function closeOnceSettled(intent: string | undefined, isSettled: Promise<boolean>): Promise<void> {
    if ((await isSettled) && intent) await store.intents.close(intent);
  }

  async function now(events: string[], intent?: string): Promise<void> {
    const touches: Promise<boolean>[] = [];
    for (const some of chunksOf(events, 500)) touches.push(add("addTouched", await readAndSet(some)));
    void closeOnceSettled(intent, allOf(touches));
  }

  return {
    now,
    soon: (rows, { areCertain, intent }) =>
      closeOnceSettled(intent, add(areCertain ? "addCertain" : "addUncertain", rows)),
    touch: (rows) => add("addTouched", rows),
    async around(events, write) {
      const intent = await store.intents.open({ events });
      const result = await write();
      await now(events, intent);
      return result;
    },
    async stop() {
      isStopping = true;
      markStale.hurry();
      await Promise.all(underWay);
    },
  };
}
