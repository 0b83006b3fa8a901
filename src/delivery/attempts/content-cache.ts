import { createBatcher } from "../../base/batcher.js";
import { MIB } from "../../base/limits.js";
import type { DeliveryRow } from "../../model/delivery.js";
import { eventsOf } from "../../model/delivery.js";
import type { EventContent } from "../../model/event.js";
import type { Store } from "../../store/store.js";

const ENTRY_OVERHEAD_BYTES = 512;
const GENERATION_BYTES = 16 * MIB;
/** Short, so that an erased payload is not sent for long. */
const GENERATION_MS = 300;

export interface ContentCache {
  /** Saves the worker in this process from reading back what the publisher has just written. */
  remember(eventId: string, content: EventContent): void;
  /** Nothing if the event is no longer stored. */
  load(row: DeliveryRow): EventContent | Promise<EventContent | undefined>;
}

export function createContentCache(store: Store): ContentCache {
  // Two generations, of which the older is dropped whole. That is cheaper than an entry's own time to live.
  let [young, old] = [new Map<string, EventContent>(), new Map<string, EventContent>()];
  let youngBytes = 0;
  let agedAt = 0;

  function age(now: number): void {
    old = now - agedAt > 2 * GENERATION_MS ? new Map() : young;
    young = new Map();
    youngBytes = 0;
    agedAt = now;
  }

  function remember(eventId: string, content: EventContent): void {
    const now = performance.now();
    if (youngBytes > GENERATION_BYTES || now - agedAt > GENERATION_MS) age(now);
    youngBytes += content.payload.length + (content.headers?.length ?? 0) + ENTRY_OVERHEAD_BYTES;
    young.set(eventId, content);
  }

  const fetchContent = createBatcher<DeliveryRow, EventContent | undefined>({
    maxWeight: 4 * MIB,
    weigh: ({ size }) => size + ENTRY_OVERHEAD_BYTES,
    overtake: { afterMs: 10, maxBatches: 4 },
    async run(rows) {
      const contents = await store.events.contents(eventsOf(rows));
      const found = new Map(contents.map((content) => [content._id, content]));
      for (const [id, content] of found) remember(id, content);
      return rows.map(({ event }) => found.get(event));
    },
  });

  return {
    remember,
    load(row) {
      const now = performance.now();
      if (now - agedAt > GENERATION_MS) age(now);
      return young.get(row.event) ?? old.get(row.event) ?? fetchContent(row);
    },
  };
}
