import { createBatcher } from "../../base/batcher.js";
import type { Offer } from "../../model/lane.js";
import { ANY_CHANGE, projectOfLane, type Wake } from "../../model/lane.js";
import type { LaneQueue } from "../../queue/lane-queue.js";

/** Tells whoever serves a lane to look at it. A wake-up that Redis cannot take is dropped: the sweep repeats it. */
export interface Waker {
  wake: Wake;
  /** `wakeIfHeld` returns whether this process holds the lane. Then the wake-up skips Redis. */
  preferLocal(wakeIfHeld: (lane: string, due: number, offer?: Offer) => boolean): void;
}

export function createWaker(queue: Pick<LaneQueue, "wake">): Waker {
  const pending = new Map<string, number>();
  let wakeLocally: Parameters<Waker["preferLocal"]>[0] = () => false;

  const send = createBatcher<string>({
    maxWeight: 2000,
    tenantOf: projectOfLane,
    async run(lanes) {
      const dues = lanes.map((lane) => ({ lane, due: pending.get(lane) ?? ANY_CHANGE }));
      for (const lane of lanes) pending.delete(lane);
      await queue.wake(dues).catch(() => {});
      return undefined;
    },
  });

  return {
    wake(lane, due = ANY_CHANGE, offer) {
      if (wakeLocally(lane, due, offer)) return;
      const earlier = pending.get(lane);
      pending.set(lane, Math.min(earlier ?? due, due));
      if (earlier === undefined) void send(lane);
    },
    preferLocal(wakeIfHeld) {
      wakeLocally = wakeIfHeld;
    },
  };
}
