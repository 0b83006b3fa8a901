import { LRUCache } from "lru-cache";
import { KIB } from "../base/limits.js";
import { Tally } from "../base/tally.js";
import { inputBytes, type Job, NO_DEADLINE } from "./job.js";
import { TURN_MS } from "./protocol.js";
import type { SandboxLimits } from "./sandbox-limits.js";

/** Shares a sandbox by its time, and not by turns, since one evaluation can cost as much as 100,000 others. */
export interface FairQueue {
  readonly isEmpty: boolean;
  /** Returns false if the job's project has no room. */
  add(job: Job): boolean;
  /** The jobs of the line that has lately had the least time, and then of those that have had little more. */
  inTurn(): Iterable<Job>;
  /** Counts time that the sandbox spent on a job against its line. */
  charge(job: Job, ms: number): void;
  remove(job: Job): void;
  removeWhere(test: (job: Job) => boolean): Job[];
}

/** What a waiting job and its caller hold besides the input, roughly. The sources' texts are the configuration's. */
const JOB_BYTES = KIB;
const EVALUATION_BYTES = 384;
const USE_WINDOW_MS = 2000;

/** A project's deliveries have a line of their own, so that their backlog does not hold up its calls. */
const lineOf = ({ project, deadline }: Job): string => (deadline === NO_DEADLINE ? `${project} workers` : project);

function weightOf({ sources, input, deadline }: Job): number {
  if (deadline === NO_DEADLINE) return 0;
  return JOB_BYTES + sources.length * EVALUATION_BYTES + (input ? inputBytes(input) : (sources[0]?.length ?? 0));
}

export function createFairQueue({ queueBytes }: Pick<SandboxLimits, "queueBytes">): FairQueue {
  const lines = new Map<string, Set<Job>>();
  const held = new Tally();
  const usedMs = new LRUCache<string, number>({ max: 10_000, ttl: USE_WINDOW_MS, noUpdateTTL: true });

  const hasRoom = (project: string): boolean =>
    held.of(project) < queueBytes.assured || held.roomFor(project, queueBytes.shared) > 0;

  function remove(job: Job): void {
    const line = lines.get(lineOf(job));
    if (!line?.delete(job)) return;
    held.add(job.project, -weightOf(job));
    if (line.size === 0) lines.delete(lineOf(job));
  }

  return {
    get isEmpty() {
      return lines.size === 0;
    },
    add(job) {
      if (job.deadline !== NO_DEADLINE && !hasRoom(job.project)) return false;
      lines.set(lineOf(job), (lines.get(lineOf(job)) ?? new Set<Job>()).add(job));
      held.add(job.project, weightOf(job));
      return true;
    },
    *inTurn() {
      const byUse = [...lines].map(([name, jobs]) => ({ jobs, ms: usedMs.get(name) ?? 0 })).sort((a, b) => a.ms - b.ms);
      const least = byUse[0]?.ms ?? 0;
      for (const { jobs, ms } of byUse) if (ms <= least + TURN_MS) yield* jobs;
    },
    charge(job, ms) {
      const name = lineOf(job);
      usedMs.set(name, (usedMs.get(name) ?? 0) + ms);
      // Of lines that have had the same time, as all have in a new window, the one that was served longest ago leads.
      const line = lines.get(name);
      if (line && lines.delete(name)) lines.set(name, line);
    },
    remove,
    removeWhere(test) {
      const removed: Job[] = [];
      for (const line of lines.values()) for (const job of line) if (test(job)) removed.push(job);
      for (const job of removed) remove(job);
      return removed;
    },
  };
}
