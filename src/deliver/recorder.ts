import { setTimeout as sleep } from "node:timers/promises";
import { createBatcher } from "../base/batcher.js";
import { describeError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import type { Metrics } from "../base/metrics.js";
import type { DeliveryRow } from "../store/delivery-doc.js";
import { eventsOf } from "../store/delivery-doc.js";
import type { LaneHealthDoc } from "../store/lane-health.js";
import type { Outcome } from "../store/lane-rows.js";
import type { Store } from "../store/store.js";
import type { Settler } from "./settler.js";

/** Most attempts end sooner than this, and so never pay for a write that says `delivering`. */
const SHOW_DELIVERING_AFTER_MS = 100;

/** A write costs as much as ten outcomes do, so those that nothing waits for are gathered this long under load. */
const GATHER_MS = 50;

/** Writes what a worker's lanes have done, in batches across lanes. */
export interface Recorder {
  /** Notes that an attempt is under way, until its outcome is recorded. */
  begin(row: DeliveryRow): void;
  /** Resolves once the outcome is durable. It keeps trying for as long as MongoDB is away. */
  record(outcome: Outcome): Promise<void>;
  loadHealth(lane: string): Promise<LaneHealthDoc>;
  saveHealth(health: LaneHealthDoc): Promise<void>;
}

interface RecorderParts {
  store: Store;
  settler: Settler;
  metrics: Metrics;
  log: Logger;
}

export function createRecorder({ store, settler, metrics, log }: RecorderParts): Recorder {
  const unmarked = new Map<DeliveryRow, number>();
  let markTimer: NodeJS.Timeout | undefined;

  async function markSlowAttempts(): Promise<void> {
    const cutoff = performance.now() - SHOW_DELIVERING_AFTER_MS;
    const slow = [...unmarked].filter(([, began]) => began <= cutoff).map(([row]) => row);
    for (const row of slow) unmarked.delete(row);
    if (slow.length > 0) {
      // The mark is only for show, and the outcome replaces it.
      await store.laneRows.markDelivering(slow).catch(() => {});
      settler.later(eventsOf(slow));
    }
    markTimer = undefined;
    markSoon();
  }

  function markSoon(): void {
    if (unmarked.size > 0 && !markTimer) markTimer = setTimeout(markSlowAttempts, SHOW_DELIVERING_AFTER_MS / 2);
  }

  let wroteAt = 0;
  let gathering: Promise<void> | undefined;

  async function gather(): Promise<void> {
    await sleep(GATHER_MS);
    gathering = undefined;
  }

  const write = createBatcher<Outcome>({
    maxWeight: 500,
    async run(outcomes) {
      wroteAt = performance.now();
      const events = eventsOf(outcomes.map(({ row }) => row));
      for (let failures = 0; ; failures++) {
        try {
          const intent = await store.intents.open({ events });
          await store.laneRows.record(outcomes);
          settler.later(events, intent);
          return undefined;
        } catch (error) {
          if (failures === 0) log.warn({ error: describeError(error) }, "could not record outcomes; will keep trying");
          await sleep(250);
        }
      }
    },
  });

  return {
    begin(row) {
      unmarked.set(row, performance.now());
      markSoon();
    },
    record(outcome) {
      const { row, reason } = outcome;
      unmarked.delete(row);
      if (reason) {
        metrics.givenUp.inc({ reason });
        log.warn({ project: row.project, delivery: row._id, endpoint: row.endpoint, reason }, "delivery given up");
      }
      if (row.position !== undefined || performance.now() - wroteAt > 2 * GATHER_MS) return write(outcome);
      gathering ??= gather();
      return gathering.then(() => write(outcome));
    },
    loadHealth: createBatcher({ maxWeight: 1000, run: store.laneHealth.load }),
    saveHealth: createBatcher<LaneHealthDoc>({
      maxWeight: 1000,
      run: (docs) => store.laneHealth.save(docs).then(() => undefined),
    }),
  };
}
