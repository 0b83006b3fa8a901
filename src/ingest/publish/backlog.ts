// Decides how much may wait to be stored. A queue longer than the store can clear before its callers give up would
// keep the store busy with publishes that are answered 503 all the same. Projects take turns at the store, so each
// is judged by its own waits alone.
import { LRUCache } from "lru-cache";
import { KIB, MIB } from "../../base/limits.js";
import { Tally } from "../../base/tally.js";

const MOST_BYTES = 128 * MIB;
const LEAST_BYTES = 256 * KIB;
/** A publish that waited this long has nearly missed its deadline. */
const LATE_MS = 4000;
/** From then on its project's backlog is held to what the store clears of it in this time. */
const WAIT_MS = 2000;
/** It is let go again after this long with no such wait and no refusal. */
const CALM_MS = 5000;

/** Where a project stood when one of its publishes joined the queue. */
export interface Mark {
  at: number;
  storedBytes: number;
}

interface Pace {
  storedBytes: number;
  limit: number;
  limitedUntil: number;
}

/** Times are by `performance.now()`. */
export function createBacklog() {
  const waiting = new Tally();
  const paces = new LRUCache<string, Pace>({ max: 10_000 });

  function paceOf(project: string): Pace {
    const known = paces.get(project);
    const pace = known ?? { storedBytes: 0, limit: MOST_BYTES, limitedUntil: 0 };
    if (!known) paces.set(project, pace);
    return pace;
  }

  return {
    /** A project that floods leaves room for the others, and one that holds little always has room. `asking` is what the asker holds already. */
    hasRoomFor(project: string, now: number, asking = 0): boolean {
      const own = waiting.of(project) - asking;
      if (own < LEAST_BYTES) return true;
      if (waiting.roomFor(project, MOST_BYTES) === 0) return false;
      const pace = paceOf(project);
      if (now >= pace.limitedUntil || own < pace.limit) return true;
      pace.limitedUntil = now + CALM_MS;
      return false;
    },

    /** Negative when they leave. */
    add: (project: string, bytes: number): void => waiting.add(project, bytes),

    markOf: (project: string, at: number): Mark => ({ at, storedBytes: paceOf(project).storedBytes }),

    /** With 0 bytes for a publish that has missed its deadline. */
    noteStored(project: string, bytes: number, joined: Mark, now: number): void {
      const pace = paceOf(project);
      const waitedMs = now - joined.at;
      pace.storedBytes += bytes;
      if (waitedMs >= LATE_MS) pace.limitedUntil = now + CALM_MS;
      pace.limit = ((pace.storedBytes - joined.storedBytes) * WAIT_MS) / waitedMs;
    },
  };
}
