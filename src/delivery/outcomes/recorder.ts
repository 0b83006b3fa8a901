// Writes what a worker's lanes have done, in batches across lanes.
//
// A row that a publisher has handed to a lane is not stored yet. If its attempt is quick, the row is written once, with
// its outcome. Until then the publisher's intent covers it: after a crash, the sweep makes the row from its event.

import { setTimeout as sleep } from "node:timers/promises";
import { createBatcher } from "../../base/batcher.js";
import { clock } from "../../base/clock.js";
import { describeError } from "../../base/errors.js";
import type { Logger } from "../../base/log.js";
import { type DeliveryDoc, type DeliveryRow, eventsOf } from "../../model/delivery.js";
import type { Outcome } from "../../model/outcome.js";
import { withOutcome } from "../../store/lane-rows.js";
import type { Store } from "../../store/store.js";
import type { Metrics } from "../../telemetry/metrics.js";
import type { Settler } from "./settler.js";

/** Most attempts end sooner than this. Only for the others is a row stored without its outcome, or as `delivering`. */
const SLOW_AFTER_MS = 200;

/** A write costs as much as ten outcomes do, so those that nothing waits for are gathered this long under load. */
const GATHER_MS = 50;

/** Keeps an intent open, and returns what to call to let it go. */
export type Cover = () => () => void;

export interface Recorder {
  /** Takes on the duty to store these new rows. */
  adopt(rows: DeliveryRow[], cover: Cover): void;
  /** Notes that an attempt is under way, until its outcome is recorded. */
  begin(row: DeliveryRow): void;
  /** Resolves once the outcome is durable, to whether its row is new. It keeps trying for as long as MongoDB is away. */
  record(outcome: Outcome): Promise<boolean>;
  /** Resolves once every row that was adopted so far is stored. */
  storeAdopted(): Promise<unknown> | undefined;
}

interface RecorderParts {
  store: Store;
  settler: Settler;
  wake(lane: string): void;
  metrics: Metrics;
  log: Logger;
}

interface Adoption {
  at: number;
  /** Called for each of its rows. */
  onStored(): void;
}

/** A row's first version, or its outcome, or both. */
interface Write {
  row: DeliveryRow;
  adoption?: Adoption;
  outcome?: Outcome;
  wasNew?: boolean;
}

export function createRecorder({ store, settler, wake, metrics, log }: RecorderParts): Recorder {
  const unstored = new Map<DeliveryRow, Adoption>();
  /** When each attempt began, until it is shown as under way. */
  const unmarked = new Map<DeliveryRow, number>();
  let adoptedCount = 0;
  let watchTimer: NodeJS.Timeout | undefined;
  let gathered: { writes: Write[]; written: Promise<void>; end(): void } | undefined;
  let wroteAt = 0;

  async function insert(writes: Write[]): Promise<void> {
    const now = clock.now();
    const docs = writes.map(({ row, outcome }): DeliveryDoc => (outcome ? withOutcome(outcome, now) : row));
    const existing = new Set(await store.laneRows.insertNew(docs));
    for (const [index, write] of writes.entries()) write.wasNew = !existing.has(index);
    settler.inserted(docs.filter((_, index) => !existing.has(index)));
    settler.later(eventsOf(docs.filter((_, index) => existing.has(index))));
  }

  async function update(outcomes: Outcome[]): Promise<void> {
    const events = eventsOf(outcomes.map(({ row }) => row));
    const intent = await store.intents.open({ events });
    await store.laneRows.record(outcomes);
    settler.later(events, intent);
  }

  async function tryWriting(writes: Write[]): Promise<void> {
    const adopted = writes.filter(({ adoption, wasNew }) => adoption && wasNew === undefined);
    if (adopted.length > 0) await insert(adopted);
    const outcomes = writes.flatMap(({ outcome, wasNew }) => (outcome && !wasNew ? outcome : []));
    // The cost of finding each row's own outcome grows with the square of their number.
    for (let at = 0; at < outcomes.length; at += 500) await update(outcomes.slice(at, at + 500));
  }

  /** One batch at a time, so that a row is stored before its outcome is applied to it. */
  const write = createBatcher<Write[]>({
    maxWeight: 2000,
    weigh: (writes) => writes.length,
    async run(groups) {
      const writes = groups.flat();
      wroteAt = performance.now();
      for (let failures = 0; ; failures++) {
        try {
          await tryWriting(writes);
          break;
        } catch (error) {
          if (failures === 0) log.warn({ error: describeError(error) }, "could not record outcomes; will keep trying");
          await sleep(250);
        }
      }
      for (const { adoption } of writes) adoption?.onStored();
      return undefined;
    },
  });

  function writeOf(row: DeliveryRow, outcome?: Outcome): Write {
    const adoption = unstored.get(row);
    unstored.delete(row);
    return { row, adoption, outcome, wasNew: undefined };
  }

  function gather(one: Write): Promise<void> {
    if (!gathered) {
      const writes: Write[] = [];
      let end = (): void => {};
      const written = new Promise<void>((resolve) => {
        end = () => {
          clearTimeout(timer);
          gathered = undefined;
          resolve(write(writes));
        };
      });
      const timer = setTimeout(end, GATHER_MS);
      gathered = { writes, written, end };
    }
    gathered.writes.push(one);
    return gathered.written;
  }

  /** Stores rows that have no outcome yet. A lane may have given some of them up, to read them later. */
  async function storeAsTheyAre(rows: DeliveryRow[]): Promise<void> {
    await write(rows.map((row) => writeOf(row)));
    for (const lane of new Set(rows.map((row) => row.lane))) wake(lane);
  }

  async function attendToSlowRows(): Promise<void> {
    const now = performance.now();
    const slow = [...unmarked].filter(([, began]) => began <= now - SLOW_AFTER_MS).map(([row]) => row);
    for (const row of slow) unmarked.delete(row);
    const stored = slow.filter((row) => !unstored.has(row));
    const underWay = slow.filter((row) => unstored.has(row)).map((row) => writeOf(row));
    const waiting = [...unstored].filter(([, { at }]) => at <= now - SLOW_AFTER_MS).map(([row]) => row);
    if (underWay.length > 0)
      void write(underWay.map((each) => ({ ...each, row: { ...each.row, status: "delivering" } })));
    if (waiting.length > 0) void storeAsTheyAre(waiting);
    if (stored.length > 0) {
      // The mark is only for show, and the outcome replaces it.
      await store.laneRows.markDelivering(stored).catch(() => {});
      settler.later(eventsOf(stored));
    }
    watchTimer = undefined;
    watchSoon();
  }

  function watchSoon(): void {
    if (watchTimer || unmarked.size + unstored.size === 0) return;
    watchTimer = setTimeout(attendToSlowRows, SLOW_AFTER_MS / 4);
  }

  return {
    adopt(rows, cover) {
      if (rows.length === 0) return;
      const uncover = cover();
      let left = rows.length;
      function onStored(): void {
        adoptedCount--;
        if (--left === 0) uncover();
      }
      const adoption = { at: performance.now(), onStored };
      for (const row of rows) unstored.set(row, adoption);
      adoptedCount += rows.length;
      watchSoon();
    },
    begin(row) {
      unmarked.set(row, performance.now());
      watchSoon();
    },
    async record(outcome) {
      const { row, reason } = outcome;
      unmarked.delete(row);
      if (reason) {
        metrics.givenUp.inc({ status: outcome.status, reason });
        log.warn({ project: row.project, delivery: row._id, endpoint: row.endpoint, reason }, "delivery given up");
      }
      const one = writeOf(row, outcome);
      const isAwaited = row.position === 0;
      await (isAwaited || performance.now() - wroteAt > 2 * GATHER_MS ? write([one]) : gather(one));
      return one.wasNew === true;
    },
    storeAdopted() {
      if (adoptedCount === 0) return undefined;
      gathered?.end();
      return storeAsTheyAre([...unstored.keys()]);
    },
  };
}
