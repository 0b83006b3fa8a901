import { createBatcher } from "../base/batcher.js";
import { groupBy } from "../base/grouping.js";
import type { LaneQueue } from "../queue/lane-queue.js";
import type { DeliveryRow } from "../store/delivery-doc.js";
import type { ProjectConfig } from "../store/project-config.js";

/** Tells whoever serves a lane to look at it. A wake-up that Redis cannot take is dropped: the sweep repeats it. */
export interface Waker {
  wake(lane: string, at?: number): void;
  /**
   * Runs `insert`, which says whether all its rows were new, and then gets its new rows to their lanes. A lane that this process holds is told of them
   * beforehand and handed them afterwards, so it need not read them; any other is woken.
   */
  introduce(
    rows: DeliveryRow[],
    configOf: (row: DeliveryRow) => ProjectConfig,
    insert: () => Promise<boolean>,
  ): Promise<void>;
  /** Names the lanes that this process holds. Their wake-ups skip Redis. */
  preferLocal(held: ReadonlyMap<string, HeldLane>): void;
}

export interface HeldLane {
  wake(): void;
  /** Returns what to call after the insert, or nothing if the lane would rather read the rows. */
  expect(rows: DeliveryRow[], config: ProjectConfig): ((areNew: boolean) => void) | undefined;
}

export function createWaker(queue: LaneQueue): Waker {
  const pending = new Map<string, number>();
  let held: ReadonlyMap<string, HeldLane> = new Map();

  const send = createBatcher<string>({
    maxWeight: 10_000,
    async run(lanes) {
      const now = Date.now();
      const delays = lanes.map((lane) => ({ lane, delayMs: (pending.get(lane) ?? 0) - now }));
      for (const lane of lanes) pending.delete(lane);
      await queue.wake(delays).catch(() => {});
      return undefined;
    },
  });

  function wake(lane: string, at = 0): void {
    const local = held.get(lane);
    const earlier = pending.get(lane);
    if (local) local.wake();
    else pending.set(lane, Math.min(earlier ?? at, at));
    if (!local && earlier === undefined) void send(lane);
  }

  return {
    wake,
    async introduce(rows, configOf, insert) {
      const now = Date.now();
      const isReady = ({ due, position }: DeliveryRow): boolean =>
        position === undefined && due !== undefined && due <= now;
      const lanes = [...groupBy(rows, ({ lane }) => lane)].map(([lane, own]) => ({
        own,
        handOver: own.every(isReady) ? held.get(lane)?.expect(own, configOf(own[0])) : undefined,
      }));
      let areNew = false;
      try {
        areNew = await insert();
      } finally {
        for (const { own, handOver } of lanes) {
          if (handOver) handOver(areNew);
          else for (const { lane, due } of own) if (due !== undefined) wake(lane, due);
        }
      }
    },
    preferLocal(lanes) {
      held = lanes;
    },
  };
}
