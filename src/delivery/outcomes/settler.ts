// Brings in step all that follows from deliveries: each event's listed status, the roll-ups, and live watchers.
import { createBatcher } from "../../base/batcher.js";
import { describeError } from "../../base/errors.js";
import { chunksOf, groupBy } from "../../base/grouping.js";
import type { Logger } from "../../base/log.js";
import { pause } from "../../base/timing.js";
import { type DeliveryState, eventsOf, isUnfinished } from "../../model/delivery.js";
import { missingFrom, progressOf } from "../../model/event-progress.js";
import { projectOfLane } from "../../model/lane.js";
import type { ChangeFeed } from "../../queue/change-feed.js";
import type { ProgressUpdate } from "../../store/events.js";
import { minuteOf, type StaleCell } from "../../store/rollups.js";
import type { Store } from "../../store/store.js";

const SETTLE_EVERY_MS = 200;
const ROWS_PER_BATCH = 2000;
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

/** What has changed in one project since it was last settled. */
interface Pending {
  touched: DeliveryState[][];
  certain: DeliveryState[][];
  uncertain: DeliveryState[][];
  isSettled: Promise<boolean>;
}

/** An event, and its rows or else about how many it has. */
type Unsettled = { project: string; event: string; rows?: DeliveryState[]; count: number };

function updatesOf(byEvent: Iterable<[string, DeliveryState[]]>): ProgressUpdate[] {
  const computed = Array.from(byEvent, ([id, own]) => ({ id, progress: progressOf(own) }));
  const alike = groupBy(computed, ({ progress }) => `${progress.status} ${progress.attempts} ${progress.revision}`);
  return [...alike.values()].map((group) => ({ ids: group.map(({ id }) => id), progress: group[0].progress }));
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
    await store.events.setProgress(updatesOf(groupBy(rows, ({ event }) => event)));
    return rows;
  }

  const setStatus = createBatcher<Unsettled[]>({
    maxWeight: ROWS_PER_BATCH,
    weigh: (events) => events.reduce((sum, { rows, count }) => sum + (rows ? 1 : count), 0),
    tenantOf: (events) => events[0]?.project ?? "",
    overtake: { afterMs: 100, maxBatches: 4 },
    async run(groups) {
      const all = groups.flat();
      const known = all.flatMap(({ event, rows }): [string, DeliveryState[]][] => (rows ? [[event, rows]] : []));
      // An event that was settled before may have rows that are not among these.
      const wereFirst = await store.events.setFirstProgress(updatesOf(known));
      await readAndSet(all.filter(({ rows }) => !rows || !wereFirst).map(({ event }) => event));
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

  function passOn(project: string, rows: DeliveryState[]): Promise<void> {
    feed.announce(project, eventsOf(rows));
    const cells = [...groupBy(rows, ({ lane }) => lane)].flatMap(([lane, own]) =>
      Array.from(new Set(own.map(({ _id }) => minuteOf(_id))), (minute): StaleCell => [lane, minute]),
    );
    return markStale(cells);
  }

  /** Returns how many rows were read back. */
  async function setStatuses(project: string, { certain, uncertain }: Pending): Promise<number> {
    const doubtful = new Set(eventsOf(uncertain.flat()));
    const groups: Unsettled[][] = [];
    let [room, rowsRead] = [0, 0];
    for (const [event, own] of groupBy([certain, uncertain].flat(2), (row) => row.event)) {
      // A cancel of one row settles the event too, but may have read the others before their outcomes.
      const mayMissACancel = own.length > 1 && own.some(isUnfinished);
      const isWhole =
        !doubtful.has(event) &&
        !mayMissACancel &&
        own.every(({ version, fanOut }) => version === 1 && fanOut) &&
        missingFrom(own) === 0;
      const count = isWhole ? 1 : (own[0].fanOut ?? 1);
      if (count > room) {
        groups.push([]);
        room = ROWS_PER_BATCH / 2;
      }
      groups.at(-1)?.push({ project, event, rows: isWhole ? own : undefined, count });
      room -= count;
      if (!isWhole) rowsRead += count;
    }
    await Promise.all(groups.map(setStatus));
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
    const statusesSet = Promise.all([rested.get(project), isStopping || nextTick()]).then(() => {
      pending.delete(project);
      return setStatuses(project, own);
    });
    const rest = statusesSet.then(
      (rows) => (isStopping || rows < 100 ? undefined : pause(Math.min(REST.mostMs, rows * REST.msPerRow))),
      () => {},
    );
    rested.set(project, rest);
    void rest.then(() => rested.get(project) === rest && rested.delete(project));
    const isSettled = statusesSet
      .then(() => passOn(project, [own.touched, own.certain, own.uncertain].flat(2)))
      .then(succeeded, failed);
    const own: Pending = { touched: [], certain: [], uncertain: [], isSettled };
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

  async function add(
    kind: "touched" | "certain" | "uncertain",
    rows: DeliveryState[],
    intent?: string,
  ): Promise<boolean> {
    const settlings = [...groupBy(rows, ({ lane }) => projectOfLane(lane))].map(([project, own]) => {
      const { isSettled, [kind]: list } = pendingOf(project);
      list.push(own);
      return isSettled;
    });
    const areSettled = (await Promise.all(settlings)).every(Boolean);
    if (areSettled && intent) await store.intents.close(intent);
    return areSettled;
  }

  async function now(events: string[], intent?: string): Promise<void> {
    const touches: Promise<boolean>[] = [];
    for (const some of chunksOf(events, 500)) touches.push(add("touched", await readAndSet(some)));
    void Promise.all(touches).then((results) =>
      intent && results.every(Boolean) ? store.intents.close(intent) : undefined,
    );
  }

  return {
    now,
    soon: (rows, { areCertain, intent }) => add(areCertain ? "certain" : "uncertain", rows, intent),
    touch: (rows) => add("touched", rows),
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
