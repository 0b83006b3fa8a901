import { type ApiError, unavailable } from "../../base/errors.js";
import { groupBy } from "../../base/grouping.js";
import { pause } from "../../base/timing.js";
import type { ProjectConfig } from "../../config/project-config.js";
import type { EventDoc } from "../../model/event.js";
import { positionCounterOf } from "../../store/positions.js";
import type { Store } from "../../store/store.js";
import { answerRepeat, findHolders, nameOfClaim } from "./idempotency.js";

/** The stored event, which is the original for a repeated idempotency key, or a refusal. */
export type PublishResult = EventDoc | ApiError;

export const isStored = (result: PublishResult | undefined): result is EventDoc =>
  result !== undefined && "_id" in result;

export interface Entry {
  event: EventDoc;
  config: ProjectConfig;
  /** The same for the entries of one publish. */
  request: object;
  /** Once it is known. */
  result?: PublishResult;
  /** Why MongoDB has refused the event or one of its rows. */
  failure?: Error;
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

type EventStores = Pick<Store, "events" | "positions">;

async function assignPositions(entries: Entry[], positions: Store["positions"]): Promise<void> {
  const ordered = entries.filter(({ event }) => event.orderKey);
  const reservations = [...groupBy(ordered, ({ event }) => positionCounterOf(event.project))].map(
    async ([counter, own]) => {
      const first = await positions.reserve(counter, own.length);
      for (const [index, { event }] of own.entries()) event.position = first + index;
    },
  );
  await Promise.all(reservations);
}

async function insertInOrder(entries: Entry[], { events, positions }: EventStores): Promise<void> {
  let rest = entries;
  for (let fruitless = 0; rest.length > 0; ) {
    // Anew after each clash, so that an event stands behind the holders of the keys before it.
    await assignPositions(rest, positions);
    const refusal = await events.insert(rest.map(({ event }) => event));
    for (const entry of rest.slice(0, refusal?.index)) entry.result = entry.event;
    if (!refusal) return;
    const [clashed, ...untried] = rest.slice(refusal.index) as [Entry, ...Entry[]];
    const giveUp = (failure: Error): Entry[] => {
      clashed.failure = failure;
      return untried.filter(({ request }) => request !== clashed.request);
    };
    rest = refusal.isDuplicate ? await answerRepeats([clashed, ...untried], events) : giveUp(refusal.error);
    if (rest[0] !== clashed) continue;
    // Its holder has just given the key up, or is not on a majority yet; or the driver's retry met our own write.
    if (await events.get(clashed.event.project, clashed.event._id)) {
      clashed.result = clashed.event;
      rest.shift();
    } else if (++fruitless > rest.length + 20)
      rest = giveUp(unavailable("an idempotency key is contended")).filter(({ result }) => !result);
    else if (fruitless > 1) await pause(10);
  }
}

/** Inserts events in order, and gives each entry its result. After a failure, the rest of its publish is left out. */
export async function insertEvents(entries: Entry[], stores: EventStores): Promise<void> {
  // A key that comes twice would stop the insert, and cost everyone in the commit a further round.
  const byKey = groupBy(
    entries.filter(({ event }) => event.idempotencyKey),
    ({ event }) => nameOfClaim(event),
  );
  const repeats = new Set([...byKey.values()].flatMap((alike) => alike.slice(1)));
  await insertInOrder(
    entries.filter((entry) => !repeats.has(entry)),
    stores,
  );
  const unanswered: Entry[] = [];
  for (const [{ result }, ...others] of byKey.values()) {
    for (const other of others) {
      if (isStored(result)) other.result = answerRepeat(other.event, result);
      else unanswered.push(other);
    }
  }
  for (const entry of await answerRepeats(unanswered, stores.events))
    entry.failure = unavailable("an event with the same idempotency key could not be stored");
}
