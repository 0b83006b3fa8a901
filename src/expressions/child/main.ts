// The entry point of a sandbox process. Its argument is the size of its cache.
import { writeSync } from "node:fs";
import { type Batch, NO_TASK, type Reply } from "../protocol.js";
import { createBatchRunner } from "./batch-runner.js";

const STDOUT = 1;

// A missing key is an everyday error, and capturing its stack costs more than the evaluation.
Error.stackTraceLimit = 0;

const mark = Buffer.alloc(1);

function announce(task: number): void {
  mark[0] = task;
  writeSync(STDOUT, mark);
}

const runBatch = createBatchRunner(Number(process.argv[2]), announce);

process.on("message", (batch: Batch) => {
  const reply = runBatch(batch);
  announce(NO_TASK);
  process.send?.(reply);
});
// An empty reply says that the process is ready.
process.send?.({ answers: [] } satisfies Reply);
