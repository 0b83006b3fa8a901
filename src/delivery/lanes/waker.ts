import { createBatcher } from "../../base/batcher.js";
import { clock } from "../../base/clock.js";
import { groupBy } from "../../base/grouping.js";
import type { ProjectConfig } from "../../config/project-config.js";
import type { DeliveryRow } from "../../model/delivery.js";
import type { LaneQueue } from "../../queue/lane-queue.js";
import type { Cover } from "../outcomes/recorder.js";

/** Tells whoever serves a lane to look at it. A wake-up that Redis cannot take is dropped: the sweep repeats it. */
export interface Waker {
  wake(lane: string, at?: number): void;
  /**
   * Announces rows, before their events are stored, to those of their lanes that this process holds. The function
   * that it returns must then be called: it hands over the rows that pass `isWanted`, and returns those.
   */
  offer(
    rows: DeliveryRow[],
    configOf: (row: DeliveryRow) => ProjectConfig,
  ): (isWanted: (row: DeliveryRow) => boolean, cover: Cover) => DeliveryRow[];
  /** Names the lanes that this process holds. Their wake-ups skip Redis. */
  preferLocal(held: ReadonlyMap<string, HeldLane>): void;
}

export type HandOver = (rows: DeliveryRow[], cover: Cover) => void;

export interface HeldLane {
  wake(): void;
  /** Nothing if the lane would rather read the rows from the store. */
  expect(rows: DeliveryRow[], config: ProjectConfig): HandOver | undefined;
}

export function createWaker(queue: LaneQueue): Waker {
  const pending = new Map<string, number>();
  let held: ReadonlyMap<string, HeldLane> = new Map();

  const send = createBatcher<string>({
    maxWeight: 10_000,
    async run(lanes) {
      const now = clock.now();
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
    offer(rows, configOf) {
      const lanes = [...groupBy(rows, ({ lane }) => lane)].map(([lane, own]) => ({
        own,
        handOver: held.get(lane)?.expect(own, configOf(own[0])),
      }));
      return (isWanted, cover) =>
        lanes.flatMap(({ own, handOver }) => {
          const wanted = handOver ? own.filter(isWanted) : [];
          handOver?.(wanted, cover);
          return wanted;
        });
    },
    preferLocal(lanes) {
      held = lanes;
    },
  };
}
