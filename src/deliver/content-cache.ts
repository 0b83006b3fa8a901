import { LRUCache } from "lru-cache";
import { createBatcher } from "../base/batcher.js";
import { MIB } from "../base/limits.js";
import type { DeliveryRow } from "../store/delivery-doc.js";
import { eventsOf } from "../store/delivery-doc.js";
import type { EventContent } from "../store/events.js";
import type { Store } from "../store/store.js";

const ENTRY_OVERHEAD_BYTES = 512;

export interface ContentCache {
  /** Saves the worker in this process from reading back what the publisher has just written. */
  remember(eventId: string, content: EventContent): void;
  /** Nothing if the event is no longer stored. */
  load(row: DeliveryRow): EventContent | Promise<EventContent | undefined>;
}

export function createContentCache(store: Store): ContentCache {
  const cache = new LRUCache<string, EventContent>({
    maxSize: 32 * MIB,
    // So that an erased payload is not sent for long.
    ttl: 1000,
    ttlResolution: 50,
    sizeCalculation: ({ payload, headers }) => payload.length + (headers?.length ?? 0) + ENTRY_OVERHEAD_BYTES,
  });

  const fetchContent = createBatcher<DeliveryRow, EventContent | undefined>({
    maxWeight: 4 * MIB,
    weigh: ({ size }) => size + ENTRY_OVERHEAD_BYTES,
    overtake: { afterMs: 10, maxBatches: 4 },
    async run(rows) {
      const contents = await store.events.contents(eventsOf(rows));
      const found = new Map(contents.map((content) => [content._id, content]));
      for (const [id, content] of found) cache.set(id, content);
      return rows.map(({ event }) => found.get(event));
    },
  });

  return {
    remember(eventId, { payload, isBinary, contentType, type, labels, headers, hook, request, via }) {
      cache.set(eventId, { payload, isBinary, contentType, type, labels, headers, hook, request, via });
    },
    load: (row) => cache.get(row.event) ?? fetchContent(row),
  };
}
