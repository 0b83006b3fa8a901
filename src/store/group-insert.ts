import type { Collection, Document, OptionalUnlessRequiredId } from "mongodb";
import { createBatcher } from "../base/batcher.js";
import { type Refusal, refusedIn } from "./connection.js";

const DOCUMENTS_AT_ONCE = 64;

/** Inserts one document, in one write with those of other callers. A refusal fails only its own caller. */
export function createGroupInsert<Doc extends Document & { project: string }>(
  collection: Collection<Doc>,
): (doc: Doc) => Promise<void> {
  const insert = createBatcher<Doc, Refusal | undefined>({
    maxWeight: DOCUMENTS_AT_ONCE,
    tenantOf: ({ project }) => project,
    overtake: { afterMs: 20, maxBatches: 4 },
    async run(docs) {
      const refusals = await refusedIn(
        collection.insertMany(docs as OptionalUnlessRequiredId<Doc>[], { ordered: false }),
      );
      return docs.map((_, place) => refusals.find(({ index }) => index === place));
    },
  });
  return async (doc) => {
    const refusal = await insert(doc);
    if (refusal) throw refusal.error;
  };
}
