import { appendFileSync, rmSync, statfsSync } from "node:fs";
import { join } from "node:path";
import { runCommand } from "../../src/local/run-command.js";
import type { Defer, Report } from "../service.js";
import { startFlood, type Tally } from "./flood.js";
import { lineOf, newFolder, reportOf, startNode } from "./stage.js";

const DISK_MIB = 640;
const PER_SECOND = 300;
const STRETCH_SECONDS = 5;
const MAX_STRETCHES = 24;

function takeFreeSpace(disk: string, file: string): void {
  const { bavail, bsize } = statfsSync(disk);
  try {
    appendFileSync(file, Buffer.alloc(bavail * bsize));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ENOSPC") throw error;
  }
}

/** Runs local mode on a small tmpfs, fills that under load, and frees it again. Mounting one needs root, on Linux. */
export async function fillDisk(signal: AbortSignal, defer: Defer): Promise<Report> {
  const disk = await newFolder(defer);
  await runCommand("mount", ["-t", "tmpfs", "-o", `size=${DISK_MIB}m`, "tmpfs", disk]);
  defer(() => runCommand("umount", ["--lazy", disk]));
  const flood = await startFlood(signal, defer);
  const node = await startNode({ HOOKWRIGHT_DATA_DIR: join(disk, "data") }, defer);
  await node.post("/v1/endpoints", { url: flood.receiverUrl, event_types: ["*"] });

  const lines: string[][] = [];
  /** Publishes until `count` stretches in a row have gone as `isReached` wants. */
  async function offerUntil(label: string, count: number, isReached: (tally: Tally) => boolean): Promise<void> {
    for (let stretches = 1, inRow = 0; inRow < count; stretches++) {
      if (stretches > MAX_STRETCHES)
        throw new Error(
          `${label}: no change in ${MAX_STRETCHES * STRETCH_SECONDS} s. The last error logged: ${node.lastError()}`,
        );
      const tally = await flood.offer(node, PER_SECOND, STRETCH_SECONDS);
      lines.push(lineOf(`${label}, to ${stretches * STRETCH_SECONDS} s`, tally, STRETCH_SECONDS, node));
      inRow = isReached(tally) ? inRow + 1 : 0;
    }
  }
  const acceptsAll = ({ refusedMs }: Tally): boolean => refusedMs.length === 0;

  await offerUntil("with space", 1, acceptsAll);
  const ballast = join(disk, "ballast");
  // Again and again, since MongoDB frees some space of its own when it restarts.
  const filling = setInterval(() => takeFreeSpace(disk, ballast), 100);
  await offerUntil("full", 2, ({ acceptedMs }) => acceptedMs.length === 0).finally(() => clearInterval(filling));
  rmSync(ballast);
  await offerUntil("freed", 1, acceptsAll);
  return reportOf(`Local mode on a tmpfs of ${DISK_MIB} MiB`, lines, flood);
}
