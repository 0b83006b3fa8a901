import { LRUCache } from "lru-cache";
import { MIB } from "../base/limits.js";
import type { Work } from "./job.js";
import type { SandboxLimits } from "./sandbox-limits.js";

/** Remembers what overran the fast sandbox, each project apart, to keep it out for a while. */
export interface OverrunRecord {
  note(work: Work, limit: string, costMs: number): void;
  /** Why the work must stay out of the fast sandbox, if it must. */
  objection(work: Work): string | undefined;
}

const MAX_ENTRIES = 10_000;

const keyOf = ({ project, language, source }: Work): string => `${project} ${language} ${source}`;

export function createOverrunRecord({ slowSourceMs, waste }: SandboxLimits): OverrunRecord {
  const limitBySource = new LRUCache<string, string>({
    max: MAX_ENTRIES,
    maxSize: 16 * MIB,
    sizeCalculation: (_, key) => key.length,
    ttl: slowSourceMs,
  });
  const wastedMsByProject = new LRUCache<string, number>({ max: MAX_ENTRIES, ttl: waste.windowMs, noUpdateTTL: true });

  return {
    note(work, limit, costMs) {
      limitBySource.set(keyOf(work), limit);
      wastedMsByProject.set(work.project, (wastedMsByProject.get(work.project) ?? 0) + costMs);
    },
    objection(work) {
      const limit = limitBySource.size > 0 ? limitBySource.get(keyOf(work)) : undefined;
      if (limit || (wastedMsByProject.get(work.project) ?? 0) < waste.maxMs) return limit;
      return "too many of this project's expressions were slow just now";
    },
  };
}
