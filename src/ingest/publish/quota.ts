import { clock } from "../../base/clock.js";
import { tooMany } from "../../base/errors.js";
import { groupBy } from "../../base/grouping.js";
import type { ProjectDoc } from "../../model/project.js";
import { type Meter, monthOf } from "../../telemetry/meter.js";
import type { Entry } from "./event-writer.js";

function untilNextMonth(): number {
  const now = new Date(clock.now());
  return Date.UTC(now.getUTCFullYear(), now.getUTCMonth() + 1) - now.getTime();
}

/**
 * Refuses those of a project's new events that its monthly quota has no room for. Returns what to call once the
 * others have their results, which counts the ones that were stored.
 */
export async function admitUnderQuota(
  entries: Entry[],
  project: ProjectDoc,
  meter: Pick<Meter, "count" | "reserve" | "refund">,
): Promise<() => Promise<void> | void> {
  const { _id, monthlyEventQuota: quota } = project;
  const countStored = (): number => entries.filter(({ event, result }) => result === event).length;
  if (!quota || entries.length === 0) return () => meter.count(_id, "events", countStored());

  // Entries with one idempotency key make one event.
  const claims = [...groupBy(entries, ({ event }) => event.idempotencyKey || event).values()];
  const month = monthOf(clock.now());
  const granted = await meter.reserve(_id, month, claims.length, quota);
  for (const entry of claims.slice(granted).flat()) {
    entry.result = tooMany(
      `the project's monthly quota of ${quota} events is used up`,
      untilNextMonth(),
      "Monthly limit exceeded",
    );
  }
  return () => meter.refund(_id, month, granted - countStored());
}
