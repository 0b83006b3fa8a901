import { isPassing } from "../base/errors.js";
import { pause } from "../base/timing.js";
import { isTransient } from "./connection.js";

const RETRY_MS = 250;

/** Keeps trying for as long as MongoDB is away or too busy, and throws any failure that a repeat would not mend. */
export async function retryWhileTransient<T>(
  task: () => Promise<T>,
  onFirstFailure?: (error: unknown) => void,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    try {
      return await task();
    } catch (error) {
      if (!isTransient(error) && !isPassing(error)) throw error;
      if (failures === 0) onFirstFailure?.(error);
      await pause(RETRY_MS);
    }
  }
}
