import { createBatcher } from "../base/batcher.js";
import type { LaneQueue } from "../queue/lane-queue.js";

/** Tells whoever serves a lane to look at it. A wake-up that Redis cannot take is dropped: the sweep repeats it. */
export interface Waker {
  wake(lane: string, at?: number): void;
  /** Wake-ups for lanes that this process holds skip Redis. `wakeHeld` returns whether it held the lane. */
  preferLocal(wakeHeld: (lane: string) => boolean): void;
}

export function createWaker(queue: LaneQueue): Waker {
  const pending = new Map<string, number>();
  let wakeHeld: ((lane: string) => boolean) | undefined;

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

  return {
    wake(lane, at = 0) {
      if (wakeHeld?.(lane)) return;
      const earlier = pending.get(lane);
      pending.set(lane, Math.min(earlier ?? at, at));
      if (earlier === undefined) void send(lane);
    },
    preferLocal(local) {
      wakeHeld = local;
    },
  };
}
