import { RE2JS } from "@bufbuild/re2";
import { LRUCache } from "lru-cache";

// Few, since each keeps the states that it has visited.
const createCache = () => new LRUCache<string, RE2JS>({ max: 256, memoMethod: (pattern) => RE2JS.compile(pattern) });

let cache = createCache();

/** A regular expression that matches in linear time. Throws if RE2 cannot run the pattern. */
export function linearPattern(pattern: string): RE2JS {
  return cache.memo(pattern);
}

/** For after a task was stopped, perhaps while it changed the cache or a pattern's states. */
export function forgetPatterns(): void {
  cache = createCache();
}
