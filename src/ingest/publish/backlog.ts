// Decides how much may wait to be stored. A queue longer than the store can clear before its callers give up would
// keep the store busy with publishes that are answered 503 all the same.
import { KIB, MIB } from "../../base/limits.js";

const MOST_BYTES = 128 * MIB;
const LEAST_BYTES = 256 * KIB;
/** A publish that waited this long has nearly missed its deadline. */
const LATE_MS = 4000;
/** From then on the backlog is held to what the store clears in this time. */
const WAIT_MS = 2000;
/** It is let go again after this long with no such wait and no refusal. */
const CALM_MS = 5000;

/** Where things stood when a publish joined the queue. */
export interface Mark {
  at: number;
  storedBytes: number;
}

/** Times are by `performance.now()`. */
export function createBacklog() {
  const waiting = new Map<string, number>();
  let totalBytes = 0;
  let storedBytes = 0;
  let limit = MOST_BYTES;
  let limitedUntil = 0;

  return {
    /** A project that floods leaves room for the others. */
    hasRoomFor(project: string, now: number): boolean {
      const own = waiting.get(project) ?? 0;
      if (own >= MOST_BYTES - totalBytes) return false;
      if (now >= limitedUntil || totalBytes < limit || own < limit / waiting.size) return true;
      limitedUntil = now + CALM_MS;
      return false;
    },

    /** Negative when they leave. */
    add(project: string, bytes: number): void {
      const sum = (waiting.get(project) ?? 0) + bytes;
      totalBytes += bytes;
      if (sum === 0) waiting.delete(project);
      else waiting.set(project, sum);
    },

    storedBytes: () => storedBytes,

    /** `oldest` is the first publish of the group that was stored. */
    noteStored(bytes: number, oldest: Mark, now: number): void {
      storedBytes += bytes;
      const waitedMs = now - oldest.at;
      if (waitedMs >= LATE_MS) limitedUntil = now + CALM_MS;
      limit = Math.max(LEAST_BYTES, ((storedBytes - oldest.storedBytes) * WAIT_MS) / waitedMs);
    },
  };
}
