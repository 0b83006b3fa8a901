import { inputBytes, type Job } from "./job.js";
import { type Batch, type Input, type Language, MAX_BATCH_TASKS, type Task } from "./protocol.js";

const MAX_EVALUATIONS = 4096;

export interface PackedBatch extends Pick<Batch, "sources" | "inputs" | "tasks"> {
  /** For each task its job, and the places of the task's sources among the job's. */
  parts: { job: Job; places: number[] }[];
}

/** Packs the first of the waiting evaluations, with each input, and each source of a project, once. */
export function packBatch(waiting: Iterable<Job>, maxBytes: number): PackedBatch {
  const batch: PackedBatch = { sources: [], inputs: [], tasks: [], parts: [] };
  const sourceIndexes = new Map<`${Language} ${string}`, Map<string, number>>();
  const inputIndexes = new Map<Input, number>();
  let bytes = 0;
  let evaluations = 0;
  const isFull = () => bytes >= maxBytes || evaluations >= MAX_EVALUATIONS;

  function indexOfSource(source: string, indexes: Map<string, number>): number {
    let index = indexes.get(source);
    if (index === undefined) {
      index = batch.sources.push(source) - 1;
      indexes.set(source, index);
      bytes += source.length;
    }
    return index;
  }

  function indexOfInput(input: Input): number {
    let index = inputIndexes.get(input);
    if (index === undefined) {
      // The caller's object may hold more than a sandbox needs, or can be sent.
      const { payload, type, labels, headers, maxBytes } = input;
      index = batch.inputs.push({ payload, type, labels, headers, maxBytes }) - 1;
      inputIndexes.set(input, index);
      bytes += inputBytes(input);
    }
    return index;
  }

  for (const job of waiting) {
    const { project, language } = job;
    const indexes = sourceIndexes.get(`${language} ${project}`) ?? new Map<string, number>();
    sourceIndexes.set(`${language} ${project}`, indexes);
    const task: Task = { project, language, sources: [] };
    const places: number[] = [];
    for (let place = job.firstOpen; place < job.sources.length && !isFull(); place++) {
      if (job.outcomes[place]) continue;
      task.sources.push(indexOfSource(job.sources[place] as string, indexes));
      places.push(place);
      evaluations++;
    }
    // Counted last, so that a large payload still goes with many of its filters.
    task.input = job.input && indexOfInput(job.input);
    batch.parts.push({ job, places });
    if (batch.tasks.push(task) === MAX_BATCH_TASKS || isFull()) break;
  }
  return batch;
}
