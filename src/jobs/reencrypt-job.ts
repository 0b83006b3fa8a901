import { wrongState } from "../base/errors.js";
import { keyIdOf, type Sealed, type SecretBox, unlessDamaged } from "../base/secret-box.js";
import { SEALED_COLLECTIONS } from "../store/sealed-values.js";
import type { Store } from "../store/store.js";
import type { JobKind } from "./job-kind.js";

const DOCS_PER_STEP = 2000;

interface Cursor {
  collection: number;
  after: string;
  /** Whether this pass has changed anything. */
  isDirty: boolean;
}

const NEW_PASS: Cursor = { collection: 0, after: "", isDirty: false };

export async function requireOneKey(store: Store, keyId: string): Promise<void> {
  const behind = (await store.nodes.alive()).filter((node) => node.keyId !== keyId).length;
  if (behind > 0)
    throw wrongState(
      `${behind} of the live nodes have another HOOKWRIGHT_ENCRYPTION_KEY: restart them with the new one`,
    );
}

/** A replay copies sealed values, perhaps to behind the cursor. So passes repeat until one finds nothing to do. */
export function createReencryptJob(store: Store, box: SecretBox): JobKind<"reencrypt"> {
  const reseal = (value: Sealed): Sealed | undefined =>
    keyIdOf(value) === box.keyId ? undefined : unlessDamaged(() => box.seal(box.open(value)));

  async function finish(keyId: string): Promise<undefined> {
    await store.sealedValues.keepOnlyKeyId(keyId);
    for (const { _id } of await store.projects.among()) await store.projects.logChange(_id, { kind: "all" });
  }

  return {
    async step({ keyId, cursor }) {
      await requireOneKey(store, keyId);
      const at: Cursor = cursor ? JSON.parse(cursor) : NEW_PASS;
      const name = SEALED_COLLECTIONS[at.collection] as string;
      const { read, changed, last } = await store.sealedValues.resealSome(name, at.after, DOCS_PER_STEP, reseal);
      const isDirty = at.isDirty || changed > 0;
      const onward = last ? { ...at, after: last, isDirty } : { collection: at.collection + 1, after: "", isDirty };
      const next = onward.collection < SEALED_COLLECTIONS.length ? onward : isDirty ? NEW_PASS : await finish(keyId);
      return { cursor: next && JSON.stringify(next), processed: read, affected: changed };
    },
  };
}
