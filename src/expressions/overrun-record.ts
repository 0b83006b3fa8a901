import { LRUCache } from "lru-cache";
import { MIB } from "../base/limits.js";
import type { SandboxLimits } from "./sandbox-limits.js";

/** Remembers what overran the fast sandbox, each project apart, to keep it out for a while. */
export interface OverrunRecord {
  /** With no source if it is not known which of a job's was at fault. */
  note(project: string, source: string | undefined, limit: string, costMs: number): void;
  /** Tells why a source of the project must stay out of the fast sandbox, if it must. Nothing if none must. */
  objectionsTo(project: string): ((source: string) => string | undefined) | undefined;
}

type SlowSources = Map<string, { limit: string; until: number }>;

const MAX_PROJECTS = 10_000;

export function createOverrunRecord({ slowSourceMs, waste }: SandboxLimits): OverrunRecord {
  const slowByProject = new LRUCache<string, SlowSources>({
    max: MAX_PROJECTS,
    maxSize: 32 * MIB,
    sizeCalculation: (sources) => [...sources.keys()].reduce((sum, { length }) => sum + length, 1),
    ttl: slowSourceMs,
  });
  const wastedMsByProject = new LRUCache<string, number>({ max: MAX_PROJECTS, ttl: waste.windowMs, noUpdateTTL: true });

  return {
    note(project, source, limit, costMs) {
      wastedMsByProject.set(project, (wastedMsByProject.get(project) ?? 0) + costMs);
      if (source === undefined) return;
      const now = performance.now();
      const stillSlow = [...(slowByProject.get(project) ?? [])].filter(([, { until }]) => until > now);
      slowByProject.set(project, new Map(stillSlow).set(source, { limit, until: now + slowSourceMs }));
    },
    objectionsTo(project) {
      const slow = slowByProject.get(project);
      const isWasteful = (wastedMsByProject.get(project) ?? 0) >= waste.maxMs;
      if (!slow && !isWasteful) return undefined;
      const now = performance.now();
      return (source) => {
        const overrun = slow?.get(source);
        if (overrun && overrun.until > now) return overrun.limit;
        return isWasteful ? "too many of this project's expressions were slow just now" : undefined;
      };
    },
  };
}
