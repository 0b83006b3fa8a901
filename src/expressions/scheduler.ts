import type { Logger } from "../base/log.js";
import type { Evaluation, Job, Work } from "./job.js";
import { createOverrunRecord } from "./overrun-record.js";
import type { Budget, Language, Values } from "./protocol.js";
import { createSandbox, type Overrun } from "./sandbox.js";
import type { SandboxLimits } from "./sandbox-limits.js";

export interface Scheduler {
  run<L extends Language>(work: Work & { language: L }): Promise<Evaluation<Values[L]>>;
  close(): void;
}

/** Tries work in the fast sandbox, and moves what overruns it to the slow one, where it holds up nothing ordinary. */
export function createScheduler(limits: SandboxLimits, log: Logger): Scheduler {
  const overruns = createOverrunRecord(limits);

  function describeLimit(why: Overrun, { runMs, prepareMs }: Budget): string {
    if (why === "crashed") return `it needed more than the limit of ${limits.heapMib} MiB of memory`;
    if (why === "ran-too-long") return `it ran for longer than the limit of ${runMs} ms`;
    return `it took longer to compile than the limit of ${prepareMs} ms`;
  }

  const slow = createSandbox({
    speed: "slow",
    limits,
    log,
    onOverrun: (job, why) => job.resolve({ cutOff: describeLimit(why, limits.slow) }),
  });

  const fast = createSandbox({
    speed: "fast",
    limits,
    log,
    onOverrun(job, why, costMs) {
      const { project, language } = job;
      const limit = describeLimit(why, limits.fast);
      log.warn({ project, language, limit }, "an expression is slow, and moves to the slow sandbox for a while");
      overruns.note(job, limit, costMs);
      divert(job, limit);
      for (const waiting of fast.withdraw(project, (other) => overruns.objection(other) !== undefined)) route(waiting);
    },
  });

  function divert(job: Job, reason: string): void {
    if (job.quick) job.resolve({ cutOff: reason });
    else slow.submit(job);
  }

  function route(job: Job): void {
    const objection = overruns.objection(job);
    if (objection) divert(job, objection);
    else fast.submit(job);
  }

  return {
    run: ({ project, language, source, input, quick }) =>
      new Promise((settle, reject) => {
        const resolve = settle as Job["resolve"];
        route({ project, language, source, input, quick, queuedAt: 0, interruptions: 0, resolve, reject });
      }),
    close() {
      fast.close();
      slow.close();
    },
  };
}
