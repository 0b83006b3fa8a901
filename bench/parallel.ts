/** The work ends with whichever of `count` and `seconds` is reached first. */
export interface Bounds {
  count?: number;
  seconds?: number;
  atOnce: number;
  signal?: AbortSignal;
}

/**
 * Runs the task for 0, 1, 2 and so on, in `atOnce` slots, and returns how many ran.
 * After a failure no more begin.
 */
export async function inParallel(bounds: Bounds, task: (index: number, slot: number) => unknown): Promise<number> {
  const { count = Number.POSITIVE_INFINITY, seconds = Number.POSITIVE_INFINITY, atOnce, signal } = bounds;
  const endAt = performance.now() + seconds * 1000;
  let begun = 0;
  let hasFailed = false;
  async function fill(slot: number): Promise<void> {
    while (!hasFailed && begun < count && performance.now() < endAt) {
      signal?.throwIfAborted();
      await task(begun++, slot);
    }
  }
  try {
    await Promise.all(Array.from({ length: atOnce }, (_, slot) => fill(slot)));
  } catch (error) {
    hasFailed = true;
    throw error;
  }
  return begun;
}
