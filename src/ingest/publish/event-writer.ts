import { setTimeout as sleep } from "node:timers/promises";
import { type ApiError, unavailable } from "../../base/errors.js";
import type { EventDoc } from "../../model/event.js";
import type { Store } from "../../store/store.js";
import { answerRepeat, findHolders, nameOfClaim } from "./idempotency.js";

/** The stored event, which is the original for a repeated idempotency key, or a refusal. */
export type PublishResult = EventDoc | ApiError;

export interface Entry {
  event: EventDoc;
  /** Once it is known. */
  result?: PublishResult;
}

/** Answers those entries whose idempotency key has a holder, and returns the others. */
export async function answerRepeats(entries: Entry[], events: Store["events"]): Promise<Entry[]> {
  const holders = await findHolders(
    entries.map(({ event }) => event),
    events,
  );
  return entries.filter((entry) => {
    const holder = entry.event.idempotencyKey && holders.get(nameOfClaim(entry.event));
    if (holder) entry.result = answerRepeat(entry.event, holder);
    return !holder;
  });
}

async function assignPositions(entries: Entry[], events: Store["events"]): Promise<void> {
  const ordered = entries.filter(({ event }) => event.orderKey);
  if (ordered.length === 0) return;
  const first = await events.reservePositions(ordered.length);
  for (const [index, { event }] of ordered.entries()) event.position = first + index;
}

/** Inserts events in order, and gives each entry its result. */
export async function insertEvents(entries: Entry[], events: Store["events"]): Promise<void> {
  let rest = entries;
  for (let fruitless = 0; rest.length > 0; ) {
    // Anew after each clash, so that an event stands behind the holders of the keys before it.
    await assignPositions(rest, events);
    const inserted = await events.insert(rest.map(({ event }) => event));
    for (const entry of rest.slice(0, inserted)) entry.result = entry.event;
    const [clashed, ...untried] = rest.slice(inserted);
    if (!clashed) return;
    rest = await answerRepeats([clashed, ...untried], events);
    if (rest[0] !== clashed) continue;
    // Its holder has just given the key up, or is not on a majority yet; or the driver's retry met our own write.
    if (await events.get(clashed.event.project, clashed.event._id)) {
      clashed.result = clashed.event;
      rest.shift();
    } else if (++fruitless > rest.length + 20) throw unavailable("an idempotency key is contended");
    else if (fruitless > 1) await sleep(10);
  }
}
