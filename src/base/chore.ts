// Background work that tenants share: one step at a time, tenants in turn, with rests in between.
import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "./errors.js";
import type { Logger } from "./log.js";
import { RoundRobin } from "./round-robin.js";
import { type Repeater, repeat } from "./timing.js";

/** A tenant's turn ends with the first step that passes this. */
const TURN_MS = 20;
/** Rests are put off until they add up to this, so that a little work is done at once. */
const REST_CREDIT_MS = 1500;
/** A longer turn has mostly waited for a store, and earns no longer rest. */
const LONGEST_TURN_MS = 500;
const RENEW_LOCK_MS = 2000;
const LONGEST_BACKOFF_MS = 600_000;

/** Each yield ends a short step. The work may be dropped at any of them, and begun anew. */
export type Steps<Result = void> = AsyncGenerator<unknown, Result>;

/** `failures` is how often in a row the tenant's work has failed. */
export type Work = (failures: number) => Steps;

interface ChoreOptions {
  /** Completes "could not ..." in the log. */
  purpose: string;
  log: Logger;
  /** How often `findWork` is asked. */
  everyMs: number;
  /** The work of each tenant that has any. It is ignored for a tenant that is still at work. */
  findWork(): Promise<[tenant: string, work: Work][]>;
  /** Takes or keeps the lock that lets one node at a time do the chore. */
  holdLock(): Promise<boolean>;
  /** The rest after a tenant's turn, as a multiple of the turn's length. */
  restFactor(tenant: string): number;
}

interface Task {
  tenant: string;
  steps: Steps;
}

/** Work that fails is begun anew later, after twice as long each time, while the other tenants go on. */
export function startChore({ purpose, log, everyMs, findWork, holdLock, restFactor }: ChoreOptions): Repeater {
  const failing = new Map<string, { failures: number; retryAt: number }>();
  const atWork = new Set<string>();
  const waiting = new RoundRobin<Task>();
  let restUntil = 0;

  async function admitNewWork(): Promise<void> {
    const found = new Map(await findWork());
    for (const tenant of failing.keys()) if (!found.has(tenant)) failing.delete(tenant);
    for (const [tenant, work] of found) {
      const { failures = 0, retryAt = 0 } = failing.get(tenant) ?? {};
      if (atWork.has(tenant) || retryAt > performance.now()) continue;
      atWork.add(tenant);
      waiting.push(tenant, { tenant, steps: work(failures) });
    }
  }

  /** Returns whether the task has more steps. */
  async function takeTurn({ tenant, steps }: Task, turnEnd: number): Promise<boolean> {
    try {
      while (!(await steps.next()).done) if (performance.now() > turnEnd) return true;
      failing.delete(tenant);
    } catch (error) {
      const failures = (failing.get(tenant)?.failures ?? 0) + 1;
      const backoff = Math.min(LONGEST_BACKOFF_MS, everyMs * (2 ** (failures - 1) - 1));
      failing.set(tenant, { failures, retryAt: performance.now() + backoff });
      if (failures === 1) log.warn({ tenant, error: describeError(error) }, `could not ${purpose}; will try later`);
    }
    atWork.delete(tenant);
    return false;
  }

  async function dropAllWork(): Promise<void> {
    atWork.clear();
    for (let task = waiting.shift(); task; task = waiting.shift()) await task.steps.return();
  }

  return repeat({ purpose, everyMs, log }, async (isStopped) => {
    await admitNewWork();
    let lookAt = performance.now() + everyMs;
    for (let renewAt = 0; !waiting.isEmpty && !isStopped(); ) {
      if (performance.now() >= renewAt) {
        renewAt = performance.now() + RENEW_LOCK_MS;
        if (!(await holdLock())) return dropAllWork();
      }
      const task = waiting.shift() as Task;
      const began = performance.now();
      const hasMore = await takeTurn(task, began + TURN_MS);
      const ended = performance.now();
      try {
        restUntil = Math.max(restUntil, began) + ended - began;
        restUntil += Math.min(ended - began, LONGEST_TURN_MS) * restFactor(task.tenant);
        await sleep(Math.max(0, restUntil - ended - REST_CREDIT_MS));
        if (performance.now() < lookAt || isStopped()) continue;
        await admitNewWork();
        lookAt = performance.now() + everyMs;
      } finally {
        // Last, so that a tenant whose work has just been found goes first.
        if (hasMore) waiting.push(task.tenant, task);
      }
    }
  });
}
