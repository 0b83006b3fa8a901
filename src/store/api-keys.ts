import type { Db } from "mongodb";
import type { ConfigRecord } from "../model/config-record.js";
import { createRecords } from "./records.js";

export const KEY_SCOPES = ["publish", "read", "manage"] as const;
export type KeyScope = (typeof KEY_SCOPES)[number];

export interface ApiKeyDoc extends ConfigRecord {
  name: string;
  isTest: boolean;
  scopes: KeyScope[];
  /** SHA-256 of the key, which is itself never stored. */
  hash: string;
  prefix: string;
  /** Texts that it had before, newest first. Each works until it expires. */
  previous: { hash: string; expiresAt: number }[];
}

export function createApiKeyStore(db: Db) {
  const keys = db.collection<ApiKeyDoc>("api_keys");
  return {
    ...createRecords(keys),
    withHashes: (hashes: string[]): Promise<ApiKeyDoc[]> =>
      keys.find({ $or: [{ hash: { $in: hashes } }, { "previous.hash": { $in: hashes } }] }).toArray(),
  };
}
