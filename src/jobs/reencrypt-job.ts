import { wrongState } from "../base/errors.js";
import { keyIdOf, type Sealed, type SecretBox, unlessDamaged } from "../base/secret-box.js";
import type { Store } from "../store/store.js";
import type { JobKind } from "./job-kind.js";

export type ReencryptStore = Pick<Store, "changes" | "nodes" | "projects" | "sealedValues">;

const DOCS_PER_STEP = 2000;

interface Cursor {
  /** The collection being read. The pass goes on with the first whose name is not before this. */
  collection: string;
  after: string;
  /** Whether this pass has changed anything. */
  isDirty: boolean;
}

const NEW_PASS: Cursor = { collection: "", after: "", isDirty: false };

/** Release 0.1.0 numbered the collections. A pass that it began starts again. */
function readCursor(text: string | undefined): Cursor {
  const cursor = text ? JSON.parse(text) : undefined;
  return typeof cursor?.collection === "string" ? cursor : NEW_PASS;
}

export async function requireOneKey(store: ReencryptStore, keyId: string): Promise<void> {
  const behind = (await store.nodes.alive()).filter((node) => node.keyId !== keyId).length;
  if (behind > 0)
    throw wrongState(
      `${behind} of the live nodes have another HOOKWRIGHT_ENCRYPTION_KEY: restart them with the new one`,
    );
}

/** A replay copies sealed values, perhaps to behind the cursor. So passes repeat until one finds nothing to do. */
export function createReencryptJob(store: ReencryptStore, box: SecretBox): JobKind<"reencrypt"> {
  const reseal = (value: Sealed): Sealed | undefined =>
    keyIdOf(value) === box.keyId ? undefined : unlessDamaged(() => box.seal(box.open(value)));

  async function finish(keyId: string): Promise<undefined> {
    await store.sealedValues.keepOnlyKeyId(keyId);
    for (const { _id } of await store.projects.among()) await store.changes.log(_id, { kind: "all" });
  }

  return {
    async step({ keyId, cursor }) {
      await requireOneKey(store, keyId);
      const at = readCursor(cursor);
      const left = (await store.sealedValues.collections()).filter((each) => each >= at.collection);
      const [name = at.collection, following] = left;
      const after = name === at.collection ? at.after : "";
      const { read, changed, last } = await store.sealedValues.resealSome(name, after, DOCS_PER_STEP, reseal);
      const isDirty = at.isDirty || changed > 0;
      const collection = last ? name : following;
      const next = collection ? { collection, after: last ?? "", isDirty } : isDirty ? NEW_PASS : await finish(keyId);
      return { cursor: next && JSON.stringify(next), processed: read, affected: changed };
    },
  };
}
