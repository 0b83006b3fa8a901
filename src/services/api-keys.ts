import { hash, randomBytes } from "node:crypto";
import { newId } from "../base/ids.js";
import type { SecretBox } from "../base/secret-box.js";
import { newSigningSecrets } from "../deliver/signing.js";
import type { ApiKeyDoc } from "../store/api-keys.js";
import { isDuplicate } from "../store/connection.js";
import { DEFAULT_PROJECT, type ProjectDoc } from "../store/projects.js";
import type { Store } from "../store/store.js";

/** Keys are long and random, so a fast hash is enough. */
export const hashKey = (key: string): string => hash("sha256", key, "base64url");

const newKey = (): string => `hw_live_${randomBytes(24).toString("hex")}`;

/** False if another node was first. */
function isFirst(insertion: Promise<void>): Promise<boolean> {
  return insertion.then(
    () => true,
    (error) => (isDuplicate(error) ? false : Promise.reject(error)),
  );
}

async function firstKeyRecord(store: Store, key: string): Promise<ApiKeyDoc> {
  const { firstKey } = (await store.projects.get(DEFAULT_PROJECT, DEFAULT_PROJECT)) as ProjectDoc;
  return { _id: firstKey, project: DEFAULT_PROJECT, version: 1, updatedAt: Date.now(), hash: hashKey(key) };
}

/** Creates the default project if it is missing. A `configuredKey` becomes its first key, in place of any other. */
export async function ensureDefaultProject(store: Store, box: SecretBox, configuredKey?: string): Promise<void> {
  const record = { _id: DEFAULT_PROJECT, project: DEFAULT_PROJECT, version: 1, updatedAt: Date.now() };
  await isFirst(store.projects.insert({ ...record, signing: newSigningSecrets(box), firstKey: newId("key") }));
  if (!configuredKey) return;
  const key = await firstKeyRecord(store, configuredKey);
  if (await isFirst(store.apiKeys.insert(key))) return;
  await store.apiKeys.modify(key.project, key._id, (stored) => ({ ...stored, hash: key.hash }));
}

/** Gives the default project its first key and returns it, unless it has one. */
export async function generateFirstKey(store: Store): Promise<string | undefined> {
  const key = newKey();
  return (await isFirst(store.apiKeys.insert(await firstKeyRecord(store, key)))) ? key : undefined;
}
