import { createWriteStream } from "node:fs";
import { rename, rm, stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { DeliveryService, type ExportDeliveriesRequest, ExportFormat } from "../../../gen/hookwright/v1/delivery_pb.js";
import type { Invocation } from "../commands/command.js";
import { CliError, EXIT } from "../exit.js";
import { harmless, interruption, note, outputClosed } from "../terminal/output.js";
import { startProgress } from "../terminal/progress.js";

type Pieces = AsyncIterable<Uint8Array>;

async function* forTerminal(pieces: Pieces): AsyncIterable<string> {
  const decoder = new TextDecoder();
  for await (const piece of pieces) yield harmless(decoder.decode(piece, { stream: true }));
}

/** The file gets its name only once it is whole. A device or a pipe is written to directly. */
async function save(pieces: Pieces, path: string): Promise<void> {
  if ((await stat(path).catch(() => undefined))?.isFile() === false) return pipeline(pieces, createWriteStream(path));
  const partial = `${path}.${process.pid}.partial`;
  try {
    await pipeline(pieces, createWriteStream(partial));
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}

export async function run({ api, request, options }: Invocation<{ output?: string }>): Promise<void> {
  const query = request as ExportDeliveriesRequest;
  const path = options.output === "-" ? undefined : options.output;
  if (!options.json && /\.csv$/i.test(path ?? "")) query.format ||= ExportFormat.CSV;
  const stop = interruption();
  const progress = startProgress("rows", path !== undefined || !process.stdout.isTTY);
  let count = 0;
  async function* pieces(): Pieces {
    for await (const { data, rows } of api.stream(DeliveryService.method.exportDeliveries, query, stop)) {
      count = Math.max(count, rows);
      progress.show(count, query.limit);
      yield data;
    }
  }
  try {
    if (path) await save(pieces(), path);
    else await pipeline(process.stdout.isTTY ? forTerminal(pieces()) : pieces(), process.stdout, { end: false });
  } catch (error) {
    if (outputClosed.aborted) return;
    throw stop.aborted ? new CliError("the export was interrupted", EXIT.failed) : error;
  } finally {
    progress.clear();
  }
  if (path) note(`Wrote ${count} rows to ${path}.`);
}
