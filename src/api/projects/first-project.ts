import { clock } from "../../base/clock.js";
import { newId } from "../../base/ids.js";
import type { SecretBox } from "../../base/secret-box.js";
import type { ProjectDoc } from "../../model/project.js";
import { DEFAULT_PROJECT } from "../../model/project.js";
import { newSigningSecrets } from "../../model/signing.js";
import { KEY_SCOPES } from "../../store/api-keys.js";
import { unlessDuplicate } from "../../store/connection.js";
import type { Store } from "../../store/store.js";
import { hashCredential, newCredential } from "../auth/credentials.js";

const scope = { project: DEFAULT_PROJECT };

export function newProject(id: string, name: string, region: string, box: SecretBox): ProjectDoc {
  const now = clock.now();
  return {
    _id: id,
    project: id,
    version: 1,
    updatedAt: now,
    createdAt: now,
    name,
    region,
    signing: newSigningSecrets(box),
  };
}

async function firstKeyOf(store: Store): Promise<NonNullable<ProjectDoc["firstKey"]>> {
  return (await store.projects.get(scope, DEFAULT_PROJECT))?.firstKey as NonNullable<ProjectDoc["firstKey"]>;
}

/** False if the key exists. */
function insertFirstKey(store: Store, _id: string, text: { hash: string; prefix: string }): Promise<boolean> {
  const record = { _id, ...scope, version: 1, updatedAt: clock.now() };
  const key = { ...record, name: "First key", isTest: false, scopes: [...KEY_SCOPES], previous: [] };
  return unlessDuplicate(store.apiKeys.insert({ ...key, hash: text.hash, prefix: text.prefix }));
}

async function noteFirstKey(store: Store, firstKey: ProjectDoc["firstKey"]): Promise<void> {
  await store.projects.modify(scope, DEFAULT_PROJECT, (project) => ({ ...project, firstKey }));
}

/**
 * Creates the default project if it is missing. A `configuredKey` that is new becomes its first key, in place of any
 * other; one that was applied before is left alone, so that a restart does not undo a rotation or a revocation.
 */
export async function ensureDefaultProject(
  store: Store,
  box: SecretBox,
  settings: { apiKey?: string; region: string },
): Promise<void> {
  const project = newProject(DEFAULT_PROJECT, "Default", settings.region, box);
  await unlessDuplicate(store.projects.insert({ ...project, firstKey: { id: newId("key") } }));
  const { id, hash: applied } = await firstKeyOf(store);
  const hash = settings.apiKey && hashCredential(settings.apiKey);
  if (!hash || hash === applied) return;
  // Clients read the same variable, so it may hold any key that exists. That one keeps its project and scopes.
  const exists = (await store.apiKeys.withHashes([hash])).length > 0;
  if (!exists && !(await insertFirstKey(store, id, { hash, prefix: "" }))) {
    await store.apiKeys.modify(scope, id, (key) => ({
      ...key,
      hash,
      prefix: "",
      scopes: [...KEY_SCOPES],
      previous: [],
    }));
  }
  await noteFirstKey(store, { id, hash });
}

/** Gives the default project its first key and returns it, unless it has ever had one. */
export async function generateFirstKey(store: Store): Promise<string | undefined> {
  const { id, hash } = await firstKeyOf(store);
  const key = newCredential("live");
  if (hash || !(await insertFirstKey(store, id, key))) return undefined;
  await noteFirstKey(store, { id, hash: key.hash });
  return key.text;
}
