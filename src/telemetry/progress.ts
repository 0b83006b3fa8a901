// Notices a part of the engine that has work and gets none of it done, whatever the cause.
export const WATCHED_PARTS = ["publishing", "reading", "recording"] as const;
export type WatchedPart = (typeof WATCHED_PARTS)[number];

const STUCK_AFTER_MS = 15_000;
/** A failure counts as work that waits for this long. A node that gets no more traffic then turns ready again. */
const FAILURE_COUNTS_MS = 6000;

/** Returns the work's own result. */
export type Watch = <T>(part: WatchedPart, work: Promise<T>) => Promise<T>;

class PartProgress {
  underWay = 0;
  failedAt = Number.NEGATIVE_INFINITY;
  /** Its latest success, or the end of its latest idle spell. */
  movedAt = 0;

  hasWork(now: number): boolean {
    return this.underWay > 0 || now - this.failedAt < FAILURE_COUNTS_MS;
  }
}

export function createProgress(): { watch: Watch; stuckParts(): WatchedPart[] } {
  const parts = new Map(WATCHED_PARTS.map((name) => [name, new PartProgress()]));
  return {
    async watch(name, work) {
      const part = parts.get(name) as PartProgress;
      if (!part.hasWork(performance.now())) part.movedAt = performance.now();
      part.underWay++;
      try {
        const result = await work;
        [part.movedAt, part.failedAt] = [performance.now(), Number.NEGATIVE_INFINITY];
        return result;
      } catch (error) {
        part.failedAt = performance.now();
        throw error;
      } finally {
        part.underWay--;
      }
    },
    stuckParts() {
      const now = performance.now();
      return [...parts].flatMap(([name, part]) =>
        part.hasWork(now) && now - part.movedAt > STUCK_AFTER_MS ? name : [],
      );
    },
  };
}
