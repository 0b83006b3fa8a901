// Gives each tenant a slice of each round of the event loop, be it for one large job or for a flood of small ones.
// Within its slice a tenant's jobs run at once. Beyond it they wait in a line, which is served in the tenant's turns.
import { setTimeout as sleep } from "node:timers/promises";
import type { Steps } from "./steps.js";
import { nextTurn, SLICE_MS, sliceLeftMs, spend } from "./turns.js";

/**
 * A step this long could not be cut. The tenant then rests for as long, so that another tenant's call, which takes
 * many rounds, does not meet such a step in each.
 */
const OVERRUN_MS = 40;
/** A step may also have been long because the whole process was stopped. */
const MAX_REST_MS = 1000;

interface Job {
  afterwardsMs: number;
  /** Works for about so long, and returns whether it is done. */
  work(ms: number): boolean;
}

interface Line {
  jobs: Job[];
  restMs: number;
}

const lines = new Map<string, Line>();

async function serve(tenant: string, line: Line): Promise<void> {
  do {
    if (line.restMs > 0) await sleep(Math.min(line.restMs, MAX_REST_MS));
    line.restMs = 0;
    await nextTurn(tenant);
    let endsAt = performance.now() + SLICE_MS;
    for (let leftMs = SLICE_MS; leftMs > 0; leftMs = endsAt - performance.now()) {
      const job = line.jobs.shift();
      if (!job) break;
      if (job.work(leftMs)) endsAt -= job.afterwardsMs;
      else line.jobs.push(job);
    }
  } while (line.jobs.length > 0 || line.restMs > 0);
  lines.delete(tenant);
}

function lineOf(tenant: string): Line {
  const known = lines.get(tenant);
  if (known) return known;
  const line: Line = { jobs: [], restMs: 0 };
  lines.set(tenant, line);
  queueMicrotask(() => serve(tenant, line));
  return line;
}

/** Takes steps until they are done or `ms` have passed. */
function advance<Result>(
  tenant: string,
  steps: Steps<Result>,
  ms: number,
  afterwardsMs: number,
): IteratorResult<void, Result> {
  const began = performance.now();
  const until = began + ms;
  try {
    for (;;) {
      const step = steps.next();
      if (step.done || performance.now() >= until) return step;
    }
  } finally {
    const took = performance.now() - began;
    spend(tenant, took + afterwardsMs);
    if (took > OVERRUN_MS) lineOf(tenant).restMs = took;
  }
}

/**
 * Runs the steps within the tenant's share. `afterwardsMs` estimates the work that the caller does with the result,
 * which counts against the share too. Callers bound how many jobs may wait.
 */
export function paced<Result>(tenant: string, steps: Steps<Result>, afterwardsMs = 0): Result | Promise<Result> {
  const leftMs = lines.has(tenant) ? 0 : sliceLeftMs(tenant);
  if (leftMs > 0) {
    const step = advance(tenant, steps, leftMs, afterwardsMs);
    if (step.done) return step.value;
  }
  return new Promise((resolve, reject) => {
    function work(ms: number): boolean {
      try {
        const step = advance(tenant, steps, ms, afterwardsMs);
        if (step.done) resolve(step.value);
        return step.done === true;
      } catch (error) {
        reject(error);
        return true;
      }
    }
    lineOf(tenant).jobs.push({ work, afterwardsMs });
  });
}
