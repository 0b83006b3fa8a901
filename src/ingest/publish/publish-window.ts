import { timeOfId } from "../../base/ids.js";
import type { Cover } from "../../delivery/outcomes/recorder.js";
import type { Settler } from "../../delivery/outcomes/settler.js";
import { ABANDONED_AFTER_MS } from "../../delivery/recovery/sweep.js";
import type { Store } from "../../store/store.js";

const WINDOW_MS = 1000;

/** A clock that stops with the machine must not hide a pause, nor one that is set back. */
const clocks = (): [number, number] => [performance.now(), Date.now()];

export interface Coverage {
  /** Whether the intent is so young that no sweep can have begun to finish it. */
  isSure(): boolean;
  cover: Cover;
}

/** Runs `write`, which stores the events with these ids, under an intent that covers their rows. */
export type PublishWindow = (eventIds: string[], write: (coverage: Coverage) => Promise<void>) => Promise<void>;

interface Window {
  from: number;
  to: number;
  intent: Promise<string>;
  openedAt: [number, number];
  /** Writes under way or put off, and one more while further ones may join. */
  users: number;
  hasFailed: boolean;
}

/** One intent covers a second's publishes, which spares each group commit a round trip. */
export function createPublishWindow(store: Store, settler: Settler): PublishWindow {
  let current: Window | undefined;

  function leave(window: Window): void {
    // After a failure the intent stays, and the sweep finishes what it covers.
    if (--window.users > 0 || window.hasFailed) return;
    window.intent.then((intent) => settler.later([], intent));
  }

  function open(from: number, last: number): Window {
    const to = last + WINDOW_MS;
    const window = {
      from,
      to,
      openedAt: clocks(),
      // A failover must not take it back while the events it covers go to the new primary.
      intent: store.intents.open({ from, to }, { journaled: true }),
      users: 1,
      hasFailed: false,
    };
    setTimeout(() => {
      if (current === window) current = undefined;
      leave(window);
    }, WINDOW_MS).unref();
    return window;
  }

  return async (eventIds, write) => {
    const first = timeOfId(eventIds[0] ?? "");
    const last = timeOfId(eventIds.at(-1) ?? "");
    if (!current || current.hasFailed || first < current.from || last >= current.to) current = open(first, last);
    const window = current;
    window.users++;
    try {
      await window.intent;
      await write({
        isSure: () => clocks().every((now, index) => now - (window.openedAt[index] ?? 0) < ABANDONED_AFTER_MS / 2),
        cover() {
          window.users++;
          return () => leave(window);
        },
      });
    } catch (error) {
      window.hasFailed = true;
      throw error;
    } finally {
      leave(window);
    }
  };
}
