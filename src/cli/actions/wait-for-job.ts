import { setTimeout as sleep } from "node:timers/promises";
import { type GetJobRequest, type Job, JobSchema, JobService, JobStatus } from "../../../gen/hookwright/v1/job_pb.js";
import type { Connection } from "../client/connection.js";
import type { Invocation } from "../commands/command.js";
import { CliError, EXIT } from "../exit.js";
import { note } from "../terminal/output.js";
import { startProgress } from "../terminal/progress.js";
import { show } from "../terminal/views.js";

const POLL_MS = 500;

const read = async (api: Connection, id: string) => (await api.call(JobService.method.getJob, { id })).job as Job;

export async function waitForJob(api: Connection, started: Job, asJson: boolean | undefined): Promise<void> {
  note(`Waiting for ${started.id}. Ctrl-C leaves it running.`);
  const progress = startProgress("done");
  let job = started;
  try {
    while (job.status === JobStatus.QUEUED || job.status === JobStatus.RUNNING) {
      progress.show(job.processed, job.total);
      await sleep(POLL_MS);
      job = await read(api, job.id);
    }
  } finally {
    progress.clear();
  }
  show(JobSchema, job, asJson);
  if (job.status !== JobStatus.COMPLETED) throw new CliError(job.error ?? "the job was canceled", EXIT.failed);
}

export async function run({ api, request, options }: Invocation): Promise<void> {
  await waitForJob(api, await read(api, (request as GetJobRequest).id), options.json);
}
