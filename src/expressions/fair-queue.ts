import { groupBy } from "../base/grouping.js";
import { inputBytes, type Job } from "./job.js";
import type { SandboxLimits } from "./sandbox-limits.js";

export interface FairQueue {
  readonly size: number;
  /** Returns false if there is no room. */
  add(job: Job): boolean;
  /** The waiting jobs, project by project, beginning with the project whose turn it is. */
  inTurn(): Iterable<Job>;
  /** Takes out jobs that had their turn, and sends their projects to the back. */
  removeServed(jobs: Job[]): void;
  removeWhere(test: (job: Job) => boolean, project?: string): Job[];
}

interface Line {
  jobs: Job[];
  bytes: number;
  /** How many jobs hold each source and input, so that a shared one counts once. */
  holders: Map<string | object, number>;
}

export function createFairQueue({ queuePerProject, queueInAll }: SandboxLimits): FairQueue {
  // In the order of their turns.
  const lines = new Map<string, Line>();
  let size = 0;
  let bytes = 0;

  /** Returns whether the first holder came, or the last one went. */
  function hold({ holders }: Line, held: string | object, change: 1 | -1): boolean {
    const before = holders.get(held) ?? 0;
    if (before + change === 0) return holders.delete(held);
    holders.set(held, before + change);
    return before === 0;
  }

  function count(line: Line, { source, input }: Job, change: 1 | -1): void {
    const sourceWeight = hold(line, source, change) ? source.length : 0;
    const inputWeight = input && hold(line, input, change) ? inputBytes(input) : 0;
    line.bytes += change * (sourceWeight + inputWeight);
    bytes += change * (sourceWeight + inputWeight);
    size += change;
  }

  return {
    get size() {
      return size;
    },
    add(job) {
      const line: Line = lines.get(job.project) ?? { jobs: [], bytes: 0, holders: new Map() };
      if (line.jobs.length >= queuePerProject.jobs || line.bytes >= queuePerProject.bytes) return false;
      if (size >= queueInAll.jobs || bytes >= queueInAll.bytes) return false;
      lines.set(job.project, line);
      line.jobs.push(job);
      count(line, job, 1);
      return true;
    },
    *inTurn() {
      for (const { jobs } of lines.values()) yield* jobs;
    },
    removeServed(jobs) {
      for (const [project, served] of groupBy(jobs, (job) => job.project)) {
        const line = lines.get(project);
        if (!line) continue;
        // They stand together, at or near the front.
        for (const job of line.jobs.splice(line.jobs.indexOf(served[0]), served.length)) count(line, job, -1);
        lines.delete(project);
        if (line.jobs.length > 0) lines.set(project, line);
      }
    },
    removeWhere(test, onlyProject) {
      const removed: Job[] = [];
      for (const project of onlyProject === undefined ? lines.keys() : [onlyProject]) {
        const line = lines.get(project);
        if (!line) continue;
        line.jobs = line.jobs.filter((job) => {
          if (!test(job)) return true;
          removed.push(job);
          count(line, job, -1);
          return false;
        });
        if (line.jobs.length === 0) lines.delete(project);
      }
      return removed;
    },
  };
}
