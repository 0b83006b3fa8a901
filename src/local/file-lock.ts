import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, constants, ftruncateSync, openSync, writeSync } from "node:fs";
import { text } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import { describeError, StartupError } from "../base/errors.js";

/**
 * An exclusive flock(2). The kernel frees it when the last process that holds `fd` ends, however it ends, so it
 * is never stale. The file is never deleted: two processes could then lock two files of the same name.
 */
export interface FileLock {
  /** A child that inherits this holds the lock too. */
  fd: number;
  /** Replaces the file's text, which tells others who the holder is. */
  writeNote(note: string): void;
  release(): void;
}

const RETRY_MS = 50;
const OPEN_OR_CREATE = constants.O_RDWR | constants.O_CREAT;
/** The open(2) flag of macOS that takes the lock. Node passes it on but has no name for it. */
const O_EXLOCK = 0x20;

/** Resolves to undefined if someone else still holds the lock after `waitMs`. */
export async function lockFile(path: string, waitMs: number): Promise<FileLock | undefined> {
  const deadline = performance.now() + waitMs;
  for (;;) {
    const fd = process.platform === "darwin" ? openWithLockFlag(path) : await openWithFlockCommand(path);
    if (fd !== undefined) return createFileLock(fd);
    if (performance.now() >= deadline) return undefined;
    await delay(RETRY_MS);
  }
}

function createFileLock(fd: number): FileLock {
  let held = true;
  return {
    fd,
    writeNote(note) {
      ftruncateSync(fd);
      writeSync(fd, note, 0);
    },
    release() {
      if (held) closeSync(fd);
      held = false;
    },
  };
}

function openWithLockFlag(path: string): number | undefined {
  try {
    return openSync(path, OPEN_OR_CREATE | O_EXLOCK | constants.O_NONBLOCK, 0o600);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EAGAIN") return undefined;
    throw error;
  }
}

/** Node has no flock(2). A lock belongs to the open file, so flock(1) can take it on our descriptor and exit. */
async function openWithFlockCommand(path: string): Promise<number | undefined> {
  const fd = openSync(path, OPEN_OR_CREATE, 0o600);
  let locked = false;
  try {
    const env = { PATH: `/usr/bin:/bin:${process.env.PATH ?? "/usr/local/bin"}` };
    const flock = spawn("flock", ["-n", "3"], { env, stdio: ["ignore", "ignore", "pipe", fd] });
    const [[code], complaint] = await Promise.all([once(flock, "exit"), flock.stderr ? text(flock.stderr) : ""]);
    if (code !== 0 && complaint) throw new Error(complaint.trim());
    locked = code === 0;
    return locked ? fd : undefined;
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === "ENOENT";
    const reason = isMissing ? "the flock command is missing. Install the util-linux package" : describeError(error);
    throw new StartupError(`Cannot lock ${path}: ${reason}`);
  } finally {
    if (!locked) closeSync(fd);
  }
}
