import type { Db } from "mongodb";
import type { EventTypeDoc } from "../model/event-types.js";
import { type IdRange, readRange } from "./paging.js";
import { containing, createRecords } from "./records.js";

interface EventTypeFilter {
  project: string;
  search?: string;
  category?: string;
  isEnabled?: boolean;
}

export function createEventTypeStore(db: Db) {
  const types = db.collection<EventTypeDoc>("event_types");
  return {
    ...createRecords(types),
    search({ search, ...equal }: EventTypeFilter, range: IdRange): AsyncIterable<EventTypeDoc> {
      const $or = search ? [{ name: containing(search) }, { displayName: containing(search) }] : undefined;
      return readRange(types, { ...equal, $or }, range);
    },
  };
}
