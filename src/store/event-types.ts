import type { Db } from "mongodb";
import { findRange, type IdRange } from "./paging.js";
import { type ConfigRecord, containing, createRecords } from "./records.js";

export interface EventTypeDoc extends ConfigRecord {
  name: string;
  displayName?: string;
  description?: string;
  category?: string;
  /** JSON text, like `examplePayload`. */
  schema?: string;
  schemaVersion: number;
  examplePayload?: string;
  documentationUrl?: string;
  isEnabled: boolean;
  deprecatedAt?: number;
  deprecatedMessage?: string;
}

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
      return findRange(types, { ...equal, $or }, range);
    },
  };
}
