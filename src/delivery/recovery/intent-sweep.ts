// Finishes the steps that a crash or a failed write has left half done.
import { clock } from "../../base/clock.js";
import { describeError } from "../../base/errors.js";
import type { Logger } from "../../base/log.js";
import { type Repeater, repeat } from "../../base/timing.js";
import type { ConfigChanges } from "../../config/config-changes.js";
import type { RoutedEvent } from "../../model/delivery.js";
import { isTransient } from "../../store/connection.js";
import type { IntentDoc } from "../../store/intents.js";
import type { Store } from "../../store/store.js";
import type { Settler } from "../outcomes/settler.js";
import type { RowWriter } from "./row-writer.js";

/** An intent that a worker has seen open for this long, by its own clock, has been abandoned. */
const ABANDONED_AFTER_MS = 5000;
/**
 * The write that an intent covers may be held up on its way, and land after the sweep has looked. So the sweep looks
 * again, each time after twice as long, until TCP has given up. An intent that fails is tried for about four days.
 */
const PASSES = { usual: 9, failing: 17 };
const INTENTS_AT_ONCE = 20_000;
const ROWS_AT_ONCE = 2000;

interface IntentSweepParts {
  store: Pick<Store, "intents" | "events">;
  changes: Pick<ConfigChanges, "announce">;
  settler: Pick<Settler, "now">;
  writeRows: RowWriter;
  /** Called after a round that has finished any. */
  onFinished(): void;
  log: Logger;
}

export function startIntentSweep({ store, changes, settler, writeRows, onFinished, log }: IntentSweepParts): Repeater {
  async function completeRows(events: RoutedEvent[]): Promise<void> {
    const { refused } = await writeRows(events);
    await settler.now(events.map(({ _id }) => _id));
    for (const error of refused.values()) throw error;
  }

  async function finish(intent: IntentDoc): Promise<void> {
    if ("change" in intent) return changes.announce(intent.project, intent.change);
    if ("events" in intent) return settler.now(intent.events);
    const events: RoutedEvent[] = [];
    const failures: unknown[] = [];
    const completeSome = (): Promise<unknown> =>
      completeRows(events.splice(0)).catch((error) =>
        isTransient(error) ? Promise.reject(error) : failures.push(error),
      );
    let rows = 0;
    for await (const event of store.events.publishedWithin(
      intent.from,
      intent.to,
      intent.passes ? "untouched" : "all",
    )) {
      events.push(event);
      rows += event.targets.length;
      if (rows < ROWS_AT_ONCE) continue;
      rows = 0;
      await completeSome();
    }
    await completeSome();
    if (failures.length > 0) throw failures[0];
  }

  async function pass(intent: IntentDoc): Promise<void> {
    const { _id, passes = 0 } = intent;
    let most = PASSES.usual;
    await finish(intent).catch((error) => {
      if (isTransient(error)) throw error;
      most = PASSES.failing;
      log.warn({ intent: _id, passes, error: describeError(error) }, "could not finish an interrupted write");
    });
    if (passes + 1 >= most) await store.intents.close(_id);
    else await store.intents.postpone(_id, passes + 1, clock.now() + ABANDONED_AFTER_MS * (2 ** passes - 1));
  }

  let seenBefore: string[] = [];
  return repeat({ purpose: "finish interrupted writes", everyMs: ABANDONED_AFTER_MS, log }, async () => {
    let hasFinishedAny = false;
    for await (const intent of store.intents.among(seenBefore)) {
      // Another worker has just been at it.
      if ((intent.nextPassAt ?? 0) > clock.now()) continue;
      await pass(intent);
      hasFinishedAny = true;
    }
    seenBefore = await store.intents.oldest(INTENTS_AT_ONCE);
    if (hasFinishedAny) onFinished();
  });
}
