import { Code } from "@connectrpc/connect";
import { LRUCache } from "lru-cache";
import { createBatcher } from "../base/batcher.js";
import { ApiError } from "../base/errors.js";
import { hashKey } from "../services/api-keys.js";
import type { ApiKeyDoc } from "../store/api-keys.js";
import type { Store } from "../store/store.js";
import { type HttpRequest, headerOf } from "./http.js";

/** How long a node goes on accepting a key that was replaced. */
const KEY_CACHE_MS = 1000;

/** The project that a request's key belongs to. */
export type Authenticator = (request: HttpRequest) => Promise<string>;

export function keyOf(request: HttpRequest): string | undefined {
  const bearer = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? "")?.[1];
  const key = bearer ?? headerOf(request, "x-api-key");
  // Node reads header bytes as Latin-1.
  return key ? Buffer.from(key, "latin1").toString() : undefined;
}

export function createAuthenticator(store: Store): Authenticator {
  const known = new LRUCache<string, ApiKeyDoc>({ max: 10_000, ttl: KEY_CACHE_MS });
  const lookUp = createBatcher<string, ApiKeyDoc | undefined>({
    maxWeight: 1000,
    async run(hashes) {
      const found = new Map((await store.apiKeys.withHashes([...new Set(hashes)])).map((key) => [key.hash, key]));
      for (const [hash, key] of found) known.set(hash, key);
      return hashes.map((hash) => found.get(hash));
    },
  });

  return async (request) => {
    const key = keyOf(request);
    if (!key)
      throw new ApiError(Code.Unauthenticated, "send an API key as `Authorization: Bearer KEY` or `x-api-key: KEY`");
    const hash = hashKey(key);
    const found = known.get(hash) ?? (await lookUp(hash));
    if (!found) throw new ApiError(Code.Unauthenticated, "the API key is not known");
    return found.project;
  };
}
