import { setTimeout as sleep } from "node:timers/promises";
import { clock } from "../base/clock.js";
import { ApiError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { type Repeater, repeat } from "../base/timing.js";
import type { MatchParts } from "../config/match.js";
import type { JobDoc, JobProgress, JobTask } from "../store/jobs.js";
import { createDeliveryJobs, type DeliveryJobParts } from "./delivery-jobs.js";
import type { JobKind } from "./job-kind.js";
import { createRecoverJob } from "./recover-job.js";
import { createReencryptJob } from "./reencrypt-job.js";

/** For the jobs that other processes make. Polls are most of what an idle server costs. */
const POLL_MS = 2000;

/** Takes one step of one job at a time, and then rests as long as that took, which leaves room for live traffic. */
export function startJobRunner(parts: DeliveryJobParts & MatchParts & { region: string; log: Logger }): Repeater {
  const { store, box, region, log } = parts;
  const kinds = {
    ...createDeliveryJobs(parts),
    recover: createRecoverJob(parts),
    reencrypt: createReencryptJob(store, box),
  };

  async function advance(job: JobDoc): Promise<JobProgress> {
    const kind = kinds[job.kind] as JobKind<JobTask["kind"]>;
    const { processed, affected } = job;
    try {
      // A count that takes too long is done without.
      if (job.steps === 1 && kind.count)
        return { status: "running", processed, affected, total: await kind.count(job) };
      const step = await kind.step(job);
      const counts = { cursor: step.cursor, processed: processed + step.processed, affected: affected + step.affected };
      return step.cursor
        ? { ...counts, status: "running" }
        : { ...counts, status: "completed", completedAt: clock.now() };
    } catch (error) {
      if (!(error instanceof ApiError) || error.options.retryAfterSeconds) throw error;
      return { status: "failed", processed, affected, error: error.message, completedAt: clock.now() };
    }
  }

  const runner = repeat({ purpose: "run a job", everyMs: POLL_MS, log }, async (isStopped) => {
    while (!isStopped()) {
      const job = await store.jobs.claim(region);
      if (!job) return;
      const began = performance.now();
      await store.jobs.save(job, await advance(job));
      await sleep(performance.now() - began);
    }
  });
  store.jobs.onInsert(runner.hurry);
  return runner;
}
