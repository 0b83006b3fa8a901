import { createBatcher } from "../../base/batcher.js";
import { projectOfLane } from "../../model/lane.js";
import type { LaneHealthDoc } from "../../model/lane-health.js";
import type { Store } from "../../store/store.js";

const SAVE_EVERY_MS = 500;
/** With more busy lanes than this, each is saved less often. */
const SAVED_AT_ONCE = 100;

/** Saves the health of a worker's lanes. A save that fails is made up for by the next, since each writes the whole. */
export interface HealthBook {
  note(health: LaneHealthDoc): void;
  /** Saves what was noted of a lane without delay. */
  flush(lane: string): Promise<void> | undefined;
  forget(lane: string): void;
}

export function createHealthBook(store: Pick<Store["laneHealth"], "save">): HealthBook {
  /** The longest unsaved first. */
  const unsaved = new Map<string, LaneHealthDoc>();
  let timer: NodeJS.Timeout | undefined;

  const save = createBatcher<LaneHealthDoc>({
    maxWeight: 300,
    gatherMs: 25,
    tenantOf: ({ _id }) => projectOfLane(_id),
    run: (docs) =>
      store.save(docs).then(
        () => undefined,
        () => undefined,
      ),
  });

  function flush(lane: string): Promise<void> | undefined {
    const health = unsaved.get(lane);
    unsaved.delete(lane);
    return health && save(health);
  }

  function saveSome(): void {
    for (const lane of [...unsaved.keys()].slice(0, SAVED_AT_ONCE)) void flush(lane);
    timer = unsaved.size > 0 ? setTimeout(saveSome, SAVE_EVERY_MS) : undefined;
  }

  return {
    flush,
    note(health) {
      unsaved.set(health._id, health);
      if (!timer) timer = setTimeout(saveSome, SAVE_EVERY_MS);
    },
    forget: (lane) => void unsaved.delete(lane),
  };
}
