// Finds every encrypted value, for a change of the encryption key.
import type { Db, Document } from "mongodb";
import type { Sealed } from "../base/secret-box.js";

/** The top-level fields that hold encrypted values. Every binary value within them is one. */
const SEALED_FIELDS: Record<string, string[]> = {
  meta: ["pepper"],
  projects: ["signing"],
  endpoints: ["signing", "credentials", "headers", "oauth2", "tls"],
  hooks: ["signing", "token", "previousToken", "targets", "report", "verification"],
  rejected_requests: ["headers", "request"],
  events: ["headers", "targets", "request"],
  deliveries: ["credentials"],
};

export const SEALED_COLLECTIONS = Object.keys(SEALED_FIELDS);

function* sealedWithin(value: unknown, path: string): Generator<[string, Sealed]> {
  if (Buffer.isBuffer(value)) yield [path, value];
  else if (typeof value === "object" && value !== null) {
    for (const [key, part] of Object.entries(value)) yield* sealedWithin(part, `${path}.${key}`);
  }
}

export function createSealedValueStore(db: Db) {
  const meta = db.collection<{ _id: string; keyIds: string[] }>("meta");
  return {
    keyIdsInUse: async (): Promise<string[]> => (await meta.findOne({}))?.keyIds ?? [],
    async addKeyId(keyId: string): Promise<void> {
      await meta.updateOne({}, { $addToSet: { keyIds: keyId } });
    },
    async keepOnlyKeyId(keyId: string): Promise<void> {
      await meta.updateOne({}, { $set: { keyIds: [keyId] } });
    },

    /**
     * Passes the values of the next documents to `reseal`, which returns nothing for one that may stay. Each write
     * needs the old value to be there still, so no other change is lost.
     */
    async resealSome(name: string, after: string, limit: number, reseal: (value: Sealed) => Sealed | undefined) {
      const fields = SEALED_FIELDS[name] ?? [];
      const collection = db.collection<Document & { _id: string }>(name);
      const projection = Object.fromEntries(fields.map((field) => [field, 1]));
      const docs = await collection.find({ _id: { $gt: after } }, { projection, sort: { _id: 1 }, limit }).toArray();
      const writes = docs.flatMap((doc) => {
        const values = fields.flatMap((field) => [...sealedWithin(doc[field], field)]);
        const changes = values.map(([path, old]) => ({ path, old, fresh: reseal(old) })).filter(({ fresh }) => fresh);
        if (changes.length === 0) return [];
        const filter = { _id: doc._id, ...Object.fromEntries(changes.map(({ path, old }) => [path, old])) };
        const $set = Object.fromEntries(changes.map(({ path, fresh }) => [path, fresh]));
        // A new version stops an edit that read the old values from writing them back.
        const $inc = ["projects", "endpoints", "hooks"].includes(name) ? { version: 1 } : undefined;
        return [{ updateOne: { filter, update: { $set, $inc } } }];
      });
      if (writes.length > 0) await collection.bulkWrite(writes, { ordered: false });
      return { read: docs.length, changed: writes.length, last: docs.at(-1)?._id };
    },
  };
}
