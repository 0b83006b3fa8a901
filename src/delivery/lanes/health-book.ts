import { createBatcher } from "../../base/batcher.js";
import type { LaneHealthDoc } from "../../model/lane-health.js";
import type { Store } from "../../store/store.js";

const SAVE_AFTER_MS = 500;
const SAVES_PER_MS = 0.1;

/** Reads and writes the health of a worker's lanes, in batches across lanes. */
export interface HealthBook {
  load(lane: string): Promise<LaneHealthDoc>;
  save(health: LaneHealthDoc): Promise<void>;
  /** How long changed counters should wait to be saved. With many busy lanes, each is saved less often. */
  nextDelayMs(): number;
}

export function createHealthBook({ laneHealth }: Store): HealthBook {
  let bookedUntil = 0;
  return {
    load: createBatcher({ maxWeight: 1000, run: laneHealth.load }),
    save: createBatcher<LaneHealthDoc>({ maxWeight: 1000, run: (docs) => laneHealth.save(docs).then(() => undefined) }),
    nextDelayMs() {
      const now = performance.now();
      bookedUntil = Math.min(Math.max(bookedUntil, now) + 1 / SAVES_PER_MS, now + 20 * SAVE_AFTER_MS);
      // Rounded, so that saves fall together.
      return Math.ceil(bookedUntil / SAVE_AFTER_MS) * SAVE_AFTER_MS - Math.floor(now);
    },
  };
}
