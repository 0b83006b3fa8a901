import { setImmediate as nextTurn } from "node:timers/promises";
import { describeError, unavailable } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { createFairQueue } from "./fair-queue.js";
import { cutOffRest, type Job, resolveIfDone } from "./job.js";
import { type PackedBatch, packBatch } from "./pack-batch.js";
import type { Reply, Stop } from "./protocol.js";
import type { SandboxLimits } from "./sandbox-limits.js";
import { type SandboxProcess, startSandboxProcess } from "./sandbox-process.js";

export interface Overrun {
  job: Job;
  /** That of the source at fault among the job's. Absent if the process died over a job with several. */
  place?: number;
  why: Exclude<Stop, "interrupted">;
  /** How long the job kept the sandbox from other work. */
  costMs: number;
}

export interface Sandbox {
  /** Settles the job, unless it is withdrawn. */
  submit(job: Job): void;
  /** Takes back waiting jobs. Only for `onOverrun` to call, since no batch is out then. */
  withdraw(test: (job: Job) => boolean): Job[];
  close(): void;
}

interface SandboxOptions {
  speed: "fast" | "slow";
  limits: SandboxLimits;
  log: Logger;
  /** Must give the source an outcome, or withdraw its job. */
  onOverrun(overrun: Overrun): void;
}

const MAX_INTERRUPTIONS = 4;
const EXPIRY_EVERY_MS = 100;
/** In evaluations. Their callers all go on in one round of the event loop, so the rest wait for the next batch. */
const EXPIRIES_AT_ONCE = 8192;
const STOPPING = "the server is stopping";

/** A queue that projects share fairly, and the process that works it off, which runs only while it is needed. */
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
    let room = EXPIRIES_AT_ONCE;
    const late = queue.removeWhere(({ deadline, sources }) => {
      if (deadline >= now || room <= 0) return false;
      room -= sources.length;
      return true;
    });
    if (room > 0) expiredAt = now;
    for (const job of late) {
      if (job.quick) cutOffRest(job, "it waited too long for its turn");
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

  function takeAnswers(parts: PackedBatch["parts"], { answers, spentMs = [] }: Reply): void {
    let taken = 0;
    for (const [task, { job, places }] of parts.entries()) {
      const ms = spentMs[task];
      if (ms) queue.charge(job, ms);
      for (const place of places) if (taken < answers.length) job.outcomes[place] = answers[taken++];
      if (resolveIfDone(job)) queue.remove(job);
    }
  }

  async function runBatch(runner: SandboxProcess): Promise<void> {
    const { parts, ...packed } = packBatch(queue.inTurn(), limits.batchBytes);
    const sentAt = performance.now();
    const reply = await runner.run({ ...packed, budget, patience });
    if (closed) return;
    takeAnswers(parts, reply);

    const { stopped } = reply;
    patience = stopped?.why === "interrupted" ? Math.min(2 * patience, 2 ** MAX_INTERRUPTIONS) : 1;
    const part = stopped && parts[stopped.task];
    if (!part) return;
    const { job, places } = part;
    const costMs = performance.now() - sentAt + (runner.ended ? startUpMs : 0);
    queue.charge(job, costMs);
    const place = places.length === 1 ? places[0] : places[stopped.place ?? places.length];
    // The time limit can fall just after an answer.
    if (place !== undefined && job.outcomes[place]) return;
    if (stopped.why !== "interrupted") onOverrun({ job, place, why: stopped.why, costMs });
    else if (++job.interruptions > MAX_INTERRUPTIONS) {
      queue.remove(job);
      job.reject(unavailable("the machine is too busy to evaluate expressions"));
    }
  }

  async function work(): Promise<void> {
    working = true;
    clearTimeout(idleTimer);
    try {
      // Calls of the same turn of the event loop go into one batch.
      await nextTurn();
      while (!queue.isEmpty) {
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
      if (closed) job.reject(unavailable(STOPPING));
      else if (!queue.add(job)) job.reject(unavailable("too many of this project's expressions are waiting"));
      else if (!working) void work();
    },
    withdraw: queue.removeWhere,
    close() {
      closed = true;
      clearTimeout(idleTimer);
      child?.end();
      rejectAll(STOPPING);
    },
  };
}
