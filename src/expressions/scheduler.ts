import type { Logger } from "../base/log.js";
import { cutOffRest, type Evaluation, type Job, resolveIfDone, type Work } from "./job.js";
import { createOverrunRecord } from "./overrun-record.js";
import type { Budget, Language, Values } from "./protocol.js";
import { createSandbox, type Overrun } from "./sandbox.js";
import type { SandboxLimits } from "./sandbox-limits.js";

export interface Scheduler {
  /** An outcome for each source. */
  run<L extends Language>(work: Work & { language: L }): Promise<Evaluation<Values[L]>[]>;
  close(): void;
}

/** Tries work in the fast sandbox, and moves what overruns it to the slow one, where it holds up nothing ordinary. */
export function createScheduler(limits: SandboxLimits, log: Logger): Scheduler {
  const overruns = createOverrunRecord(limits);

  function describeLimit(why: Overrun["why"], { runMs, prepareMs }: Budget): string {
    if (why === "crashed") return `it needed more than the limit of ${limits.heapMib} MiB of memory`;
    if (why === "ran-too-long") return `it ran for longer than the limit of ${runMs} ms`;
    return `it took longer to compile than the limit of ${prepareMs} ms`;
  }

  const slow = createSandbox({
    speed: "slow",
    limits,
    log,
    onOverrun({ job, why }) {
      slow.withdraw((other) => other === job);
      cutOffRest(job, describeLimit(why, limits.slow));
    },
  });

  const fast = createSandbox({
    speed: "fast",
    limits,
    log,
    onOverrun({ job, place, why, costMs }) {
      const { project, language } = job;
      const limit = describeLimit(why, limits.fast);
      log.warn({ project, language, limit }, "an expression is slow, and moves to the slow sandbox for a while");
      overruns.note(project, place === undefined ? undefined : job.sources[place], limit, costMs);
      if (place === undefined) {
        // Workers apply its filters one at a time, and so find the one at fault.
        fast.withdraw((other) => other === job);
        cutOffRest(job, limit);
      }
      const leaving = fast.withdraw((other) => other.project === project && !staysFast(other));
      for (const other of leaving) if (!other.quick) slow.submit(other);
    },
  });

  /** Cuts off the slow sources of a quick job, which may end it. Any other job with one is for the slow sandbox. */
  function staysFast(job: Job): boolean {
    const objectionTo = overruns.objectionsTo(job.project);
    if (!job.quick) return !objectionTo || !job.sources.some(objectionTo);
    for (let place = job.firstOpen; objectionTo && place < job.sources.length; place++) {
      const cutOff = objectionTo(job.sources[place] as string);
      if (cutOff) job.outcomes[place] ??= { cutOff };
    }
    return !resolveIfDone(job);
  }

  return {
    run: ({ project, language, sources, input, quick, deadline }) =>
      new Promise((settle, reject) => {
        const outcomes = new Array(sources.length);
        const resolve = () => settle(outcomes);
        const job = {
          project,
          language,
          sources,
          input,
          quick,
          deadline,
          outcomes,
          firstOpen: 0,
          interruptions: 0,
          resolve,
          reject,
        };
        if (staysFast(job)) fast.submit(job);
        else if (!quick) slow.submit(job);
      }),
    close() {
      fast.close();
      slow.close();
    },
  };
}
