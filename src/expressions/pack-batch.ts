import { inputBytes, type Job } from "./job.js";
import { type Batch, type Input, type Language, MAX_BATCH_TASKS } from "./protocol.js";

export type PackedBatch = Pick<Batch, "sources" | "inputs" | "tasks"> & { jobs: Job[] };

/** Packs the first of the waiting jobs, with each source and each input once. */
export function packBatch(waiting: Iterable<Job>, maxBytes: number): PackedBatch {
  const batch: PackedBatch = { sources: [], inputs: [], tasks: [], jobs: [] };
  const sourceIndexes: Record<Language, Map<string, number>> = {
    filter: new Map(),
    transform: new Map(),
    schema: new Map(),
  };
  const inputIndexes = new Map<Input, number>();
  let bytes = 0;

  function indexOfSource({ language, source }: Job): number {
    let index = sourceIndexes[language].get(source);
    if (index === undefined) {
      index = batch.sources.push({ language, text: source }) - 1;
      sourceIndexes[language].set(source, index);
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
    batch.tasks.push({ source: indexOfSource(job), input: job.input && indexOfInput(job.input) });
    if (batch.jobs.push(job) === MAX_BATCH_TASKS || bytes >= maxBytes) break;
  }
  return batch;
}
