import { createBatcher } from "../../base/batcher.js";
import { KIB, MIB } from "../../base/limits.js";
import type { ProjectConfig } from "../../config/project-config.js";
import { type DeliveryRow, eventsOf } from "../../model/delivery.js";
import type { EventContent, EventDoc } from "../../model/event.js";
import type { Store } from "../../store/store.js";

const ENTRY_OVERHEAD_BYTES = KIB;
const GENERATION_BYTES = 16 * MIB;
const GENERATION_MS = 2000;
/** A larger payload is read only when its attempt begins, which has reserved the memory for it. */
const PREFETCHED_BYTES = 8 * KIB;

type Known = Pick<ProjectConfig, "lastWithdrawal">;
type Found = EventContent | undefined;

/** Payloads on their way out. One is used only while nothing of its project has been erased since it was read. */
export interface ContentCache {
  /** Saves the worker in this process from reading back what the publisher has just written. */
  remember(event: EventDoc, known: Known): void;
  prefetch(rows: DeliveryRow[], known: Known): void;
  /** Nothing if the event is no longer stored. */
  load(row: DeliveryRow, known: Known): Found | Promise<Found>;
}

interface Entry extends Known {
  content?: EventContent;
  /** Until the content has been read. */
  reading?: Promise<Map<string, EventContent>>;
  /** How many of its event's rows have yet to load it. */
  usesLeft: number;
  bytes: number;
}

export function createContentCache(events: Pick<Store["events"], "contents">): ContentCache {
  // Two generations, of which the older is dropped whole. That is cheaper than an entry's own time to live.
  let [young, old] = [new Map<string, Entry>(), new Map<string, Entry>()];
  let youngBytes = 0;
  let aging: NodeJS.Timeout | undefined;

  function age(): void {
    [old, young, youngBytes] = [young, new Map(), 0];
    clearTimeout(aging);
    aging = old.size > 0 ? setTimeout(age, GENERATION_MS).unref() : undefined;
  }

  function keep(eventId: string, entry: Entry): void {
    if (youngBytes > GENERATION_BYTES) age();
    aging ??= setTimeout(age, GENERATION_MS).unref();
    youngBytes += entry.bytes + ENTRY_OVERHEAD_BYTES;
    young.set(eventId, entry);
  }

  /** Lets go of a payload after its last use, before the garbage collector has to copy it. */
  function noteUse(eventId: string, entry: Entry): void {
    if (--entry.usesLeft > 0) return;
    entry.content = undefined;
    if (young.delete(eventId)) youngBytes -= entry.bytes + ENTRY_OVERHEAD_BYTES;
    old.delete(eventId);
  }

  function entryOf({ event }: DeliveryRow, { lastWithdrawal }: Known): Entry | undefined {
    const entry = young.get(event) ?? old.get(event);
    return entry?.lastWithdrawal === lastWithdrawal ? entry : undefined;
  }

  const read = createBatcher<DeliveryRow[], Map<string, EventContent>>({
    maxWeight: 2 * MIB,
    weigh: (rows) => rows.reduce((sum, { size }) => sum + size + ENTRY_OVERHEAD_BYTES, 0),
    tenantOf: (rows) => rows[0]?.project ?? "",
    overtake: { afterMs: 10, maxBatches: 6 },
    async run(groups) {
      const found = new Map((await events.contents(eventsOf(groups.flat()))).map((content) => [content._id, content]));
      return groups.map(() => found);
    },
  });

  function fetchAll(rows: DeliveryRow[], { lastWithdrawal }: Known): Entry[] {
    const reading = read(rows).then((found) => {
      for (const [index, { event }] of rows.entries())
        Object.assign(entries[index] as Entry, { content: found.get(event), reading: undefined });
      return found;
    });
    reading.catch(() => {
      for (const { event } of rows) for (const generation of [young, old]) generation.delete(event);
    });
    const entries = rows.map(
      ({ fanOut = 1, size }): Entry => ({ lastWithdrawal, content: undefined, reading, usesLeft: fanOut, bytes: size }),
    );
    for (const [index, { event }] of rows.entries()) keep(event, entries[index] as Entry);
    return entries;
  }

  return {
    remember(event, { lastWithdrawal }) {
      const bytes = event.payload.length + (event.headers?.length ?? 0);
      keep(event._id, { lastWithdrawal, content: event, reading: undefined, usesLeft: event.targets.length, bytes });
    },
    prefetch(rows, known) {
      const missing = rows.filter((row) => row.size <= PREFETCHED_BYTES && !entryOf(row, known));
      if (missing.length > 0) fetchAll(missing, known);
    },
    load(row, known) {
      const entry = entryOf(row, known) ?? (fetchAll([row], known)[0] as Entry);
      const { content, reading } = entry;
      noteUse(row.event, entry);
      return reading ? reading.then((found) => found.get(row.event)) : content;
    },
  };
}
