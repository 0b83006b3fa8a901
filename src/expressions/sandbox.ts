import { setImmediate as nextTurn } from "node:timers/promises";
import { describeError, unavailable } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { createFairQueue } from "./fair-queue.js";
import type { Job } from "./job.js";
import { packBatch } from "./pack-batch.js";
import type { Stop } from "./protocol.js";
import type { SandboxLimits } from "./sandbox-limits.js";
import { type SandboxProcess, startSandboxProcess } from "./sandbox-process.js";

export type Overrun = Exclude<Stop, "interrupted">;

export interface Sandbox {
  /** Settles the job, or hands it to `onOverrun`. */
  submit(job: Job): void;
  /** Takes back waiting jobs. Only for `onOverrun` to call, since no batch is out then. */
  withdraw(project: string, test: (job: Job) => boolean): Job[];
  close(): void;
}

interface SandboxOptions {
  speed: "fast" | "slow";
  limits: SandboxLimits;
  log: Logger;
  /** `costMs` is how long the job kept the sandbox from other work. */
  onOverrun(job: Job, why: Overrun, costMs: number): void;
}

const MAX_INTERRUPTIONS = 4;
const EXPIRY_EVERY_MS = 100;
const STOPPING = "the server is stopping";

/** A queue that serves projects in turn, and the process that works it off, which runs only while it is needed. */
export function createSandbox({ speed, limits, log, onOverrun }: SandboxOptions): Sandbox {
  const { cacheBytes, ...budget } = limits[speed];
  const queue = createFairQueue(limits);
  let child: SandboxProcess | undefined;
  let idleTimer: NodeJS.Timeout | undefined;
  let working = false;
  let closed = false;
  let patience = 1;
  let startUpMs = 0;
  let expiredAt = 0;

  function rejectAll(reason: string): void {
    const error = unavailable(reason);
    for (const job of queue.removeWhere(() => true)) job.reject(error);
  }

  function expireWaitingJobs(): void {
    const now = performance.now();
    if (now - expiredAt < EXPIRY_EVERY_MS) return;
    expiredAt = now;
    const isLate = (job: Job) => now - job.queuedAt > (job.quick ? limits.quickWaitMs : limits.waitMs);
    for (const job of queue.removeWhere(isLate)) {
      if (job.quick) job.resolve({ cutOff: `it waited more than ${limits.quickWaitMs} ms for its turn` });
      else job.reject(unavailable("this project's expressions waited too long for their turn"));
    }
  }

  async function startChild(): Promise<SandboxProcess> {
    const startedAt = performance.now();
    child = startSandboxProcess(cacheBytes, limits, log.child({ sandbox: speed }));
    await child.ready;
    startUpMs = performance.now() - startedAt;
    return child;
  }

  async function runBatch(runner: SandboxProcess): Promise<void> {
    const { jobs, ...packed } = packBatch(queue.inTurn(), limits.batchBytes);
    const sentAt = performance.now();
    const { answers, stopped } = await runner.run({ ...packed, budget, patience });
    if (closed) return;
    queue.removeServed(jobs.slice(0, answers.length));
    for (const [index, answer] of answers.entries()) jobs[index]?.resolve(answer);

    patience = stopped?.why === "interrupted" ? Math.min(2 * patience, 2 ** MAX_INTERRUPTIONS) : 1;
    const job = stopped && jobs[stopped.task];
    if (!job || (stopped.why === "interrupted" && ++job.interruptions <= MAX_INTERRUPTIONS)) return;
    queue.removeServed([job]);
    if (stopped.why === "interrupted") job.reject(unavailable("the machine is too busy to evaluate expressions"));
    else onOverrun(job, stopped.why, performance.now() - sentAt + (runner.ended ? startUpMs : 0));
  }

  async function work(): Promise<void> {
    working = true;
    clearTimeout(idleTimer);
    try {
      // Calls of the same turn of the event loop go into one batch.
      await nextTurn();
      while (queue.size > 0) {
        await runBatch(child && !child.ended ? child : await startChild());
        await nextTurn();
        expireWaitingJobs();
      }
    } catch (error) {
      if (!closed) log.error({ sandbox: speed, error: describeError(error) }, "could not run an expression sandbox");
      rejectAll("the server could not start the process that evaluates expressions");
    }
    working = false;
    if (!closed) idleTimer = setTimeout(() => child?.end(), limits.idleMs);
  }

  return {
    submit(job) {
      job.queuedAt = performance.now();
      if (closed) job.reject(unavailable(STOPPING));
      else if (!queue.add(job)) job.reject(unavailable("too many expressions are waiting to be evaluated"));
      else if (!working) void work();
    },
    withdraw: (project, test) => queue.removeWhere(test, project),
    close() {
      closed = true;
      clearTimeout(idleTimer);
      child?.end();
      rejectAll(STOPPING);
    },
  };
}
