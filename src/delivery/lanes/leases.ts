import { createBatcher } from "../../base/batcher.js";
import { clock } from "../../base/clock.js";
import { type LaneDelay, type LaneQueue, LEASE_MS } from "../../queue/lane-queue.js";
import { Lane, type LaneParts } from "./lane.js";

/** A worker stops trusting a lease this long before Redis would give the lane to another. */
const LEASE_MARGIN_MS = 2000;

/** The lanes that one worker holds. */
export interface Leases {
  /** Oldest first. */
  held: ReadonlyMap<string, Lane>;
  /** Serves a lane that was granted in answer to a request sent at `askedAt`, by `performance.now()`. */
  accept(lane: string, askedAt: number): void;
  renew(): Promise<void>;
  /** Cuts off the attempts of lanes whose lease could not be renewed in time. */
  dropExpired(): void;
  /** Resolves when every lane that is held now has been handed back. */
  allReleased(): Promise<unknown>;
}

export function createLeases(worker: string, queue: LaneQueue, parts: LaneParts): Leases {
  const held = new Map<string, Lane>();
  const serving = new Set<Promise<void>>();
  const leaseEndFrom = (askedAt: number): number => askedAt + LEASE_MS - LEASE_MARGIN_MS;

  // If a release fails, the lease runs out instead.
  const release = createBatcher<LaneDelay>({
    maxWeight: 10_000,
    run: (lanes) =>
      queue.release(worker, lanes).then(
        () => undefined,
        () => undefined,
      ),
  });

  function drop(lane: Lane): void {
    if (held.get(lane.lane) !== lane) return;
    held.delete(lane.lane);
    lane.loseLease();
    parts.log.warn({ lane: lane.lane }, "lost the lease on a lane");
  }

  async function serve(lane: Lane): Promise<void> {
    await lane.serve();
    const { nextWork } = lane;
    const stillHeld = held.get(lane.lane) === lane;
    // From here on, wake-ups go through Redis, which keeps them for the release to see.
    if (stillHeld) held.delete(lane.lane);
    await lane.finish();
    if (stillHeld)
      await release({ lane: lane.lane, delayMs: Number.isFinite(nextWork) ? nextWork - clock.now() : undefined });
  }

  return {
    held,
    accept(id, askedAt) {
      const existing = held.get(id);
      if (existing) {
        existing.leaseEnd = leaseEndFrom(askedAt);
        existing.wake();
        return;
      }
      const lane = new Lane(id, leaseEndFrom(askedAt), parts);
      held.set(id, lane);
      const served = serve(lane).finally(() => serving.delete(served));
      serving.add(served);
    },
    renew() {
      const askedAt = performance.now();
      return queue.renew(worker, [...held.values()], (lane, state) => {
        if (state === "lost") return drop(lane);
        const hadLapsed = lane.leaseEnd < performance.now();
        lane.leaseEnd = leaseEndFrom(askedAt);
        if (state === "woken" || hadLapsed) lane.wake();
      });
    },
    dropExpired() {
      const now = performance.now();
      for (const lane of held.values()) if (lane.leaseEnd < now) drop(lane);
    },
    allReleased: () => Promise.all(serving),
  };
}
