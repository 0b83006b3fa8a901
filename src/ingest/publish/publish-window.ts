import { timeOfId } from "../../base/ids.js";
import type { IntentStore } from "../../store/intents.js";

const WINDOW_MS = 1000;
/** A publish this close to a window's end opens the next, so that none waits for that write. */
const RENEW_MS = 100;

/**
 * Runs `write`, which stores the events with these ids, under an intent that covers their rows. The intent stays
 * open until `isComplete` resolves, and is left to the sweep unless that is to true.
 */
export type PublishWindow = (
  eventIds: string[],
  write: () => Promise<{ isComplete: Promise<boolean> }>,
) => Promise<void>;

interface Window {
  from: number;
  to: number;
  intent: Promise<string>;
  /** Writes under way, and one more while further ones may join. */
  users: number;
  hasFailed: boolean;
  isRenewed?: true;
}

/** One intent covers a second's publishes, which spares each group commit a round trip. */
export function createPublishWindow(intents: Pick<IntentStore, "open" | "close">): PublishWindow {
  let current: Window | undefined;

  function leave(window: Window, isComplete: boolean): void {
    window.hasFailed ||= !isComplete;
    if (--window.users === 0 && !window.hasFailed) window.intent.then(intents.close, () => {});
  }

  function open(from: number, last: number): Window {
    const to = last + WINDOW_MS;
    // A failover must not take it back while the events it covers go to the new primary.
    const window = { from, to, intent: intents.open({ from, to }, { journaled: true }), users: 1, hasFailed: false };
    setTimeout(() => {
      if (current === window) current = undefined;
      leave(window, true);
    }, WINDOW_MS).unref();
    return window;
  }

  function renew(window: Window, last: number): void {
    window.isRenewed = true;
    const next = open(last, last);
    next.intent.then(
      () => {
        if (current === window) current = next;
      },
      () => {
        next.hasFailed = true;
      },
    );
  }

  return async (eventIds, write) => {
    const first = timeOfId(eventIds[0] ?? "");
    const last = timeOfId(eventIds.at(-1) ?? "");
    if (!current || current.hasFailed || first < current.from || last >= current.to) current = open(first, last);
    const window = current;
    window.users++;
    if (!window.isRenewed && last > window.to - RENEW_MS) renew(window, last);
    try {
      await window.intent;
      void (await write()).isComplete.then((isComplete) => leave(window, isComplete));
    } catch (error) {
      leave(window, false);
      throw error;
    }
  };
}
