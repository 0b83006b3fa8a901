import type { Db } from "mongodb";
import { type ConfigRecord, createRecords } from "./records.js";

export interface ApiKeyDoc extends ConfigRecord {
  /** SHA-256 of the key, which is itself never stored. */
  hash: string;
}

export function createApiKeyStore(db: Db) {
  const keys = db.collection<ApiKeyDoc>("api_keys");
  return {
    ...createRecords(keys),
    withHashes: (hashes: string[]): Promise<ApiKeyDoc[]> => keys.find({ hash: { $in: hashes } }).toArray(),
  };
}
