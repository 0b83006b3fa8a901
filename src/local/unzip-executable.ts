import { createReadStream } from "node:fs";
import { writeFile } from "node:fs/promises";
import { basename } from "node:path";
import { Unzip, UnzipInflate } from "fflate";

/** Streams the archive's file that has the same base name as `destination` to that path. */
export async function unzipExecutable(archive: string, destination: string): Promise<void> {
  await writeFile(destination, readEntry(archive, basename(destination)), { mode: 0o755, flush: true });
}

async function* readEntry(archive: string, name: string): AsyncGenerator<Uint8Array> {
  const inflated: Uint8Array[] = [];
  let isComplete = false;
  const unzip = new Unzip((entry) => {
    if (basename(entry.name) !== name) return;
    entry.ondata = (error, data, isLast) => {
      if (error) throw error;
      inflated.push(data);
      isComplete = isLast;
    };
    entry.start();
  });
  unzip.register(UnzipInflate);
  for await (const chunk of createReadStream(archive)) {
    unzip.push(chunk);
    yield* inflated.splice(0);
    if (isComplete) return;
  }
  throw new Error(`${basename(archive)} holds no complete ${name}`);
}
