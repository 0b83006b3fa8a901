import { readFile } from "node:fs/promises";
import { StartupError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { type FileLock, lockFile } from "./file-lock.js";
import { STOP_GRACE_SECONDS } from "./guarded-process.js";
import { runCommand } from "./run-command.js";
import { removeSocketPath } from "./socket-folder.js";

/** The engine inherits this lock, so it is held for as long as an engine of the data folder lives. */
export interface EngineLock {
  fd: number;
  /** Tells the next start what to clear away if this one is killed. */
  record(engine: EngineRecord): void;
  release(): void;
}

interface EngineRecord {
  pid: number;
  socketPath: string;
}

/** Takes the lock, after ending the engine and removing the socket that a killed server left behind. */
export async function takeEngineLock(path: string, log: Logger): Promise<EngineLock> {
  const previous = await readRecord(path);
  const lock = (await lockFile(path, 0)) ?? (await endLeftover(path, previous, log));
  if (previous) await removeSocketPath(previous.socketPath);
  lock.writeNote("");
  return { fd: lock.fd, record: (engine) => lock.writeNote(JSON.stringify(engine)), release: lock.release };
}

async function endLeftover(path: string, leftover: EngineRecord | undefined, log: Logger): Promise<FileLock> {
  log.info({ enginePid: leftover?.pid }, "waiting for the previous run's engine to stop");
  for (const signal of ["SIGTERM", "SIGKILL"] as const) {
    if (leftover) await signalIfSameProcess(leftover, signal);
    const lock = await lockFile(path, STOP_GRACE_SECONDS * 1000);
    if (lock) return lock;
  }
  throw new StartupError(
    `An engine of an earlier run still holds ${path}. End the process that has this file open, and start again.`,
  );
}

/** A pid may have been reused. The socket's random path on the command line proves that it was not. */
async function signalIfSameProcess({ pid, socketPath }: EngineRecord, signal: NodeJS.Signals): Promise<void> {
  try {
    const commandLine =
      process.platform === "linux"
        ? await readFile(`/proc/${pid}/cmdline`, "utf8")
        : await runCommand("/bin/ps", ["-ww", "-o", "command=", "-p", String(pid)]);
    if (commandLine.includes(socketPath)) process.kill(pid, signal);
  } catch {
    // It has ended already, or is another user's.
  }
}

async function readRecord(path: string): Promise<EngineRecord | undefined> {
  try {
    const { pid, socketPath } = JSON.parse(await readFile(path, "utf8"));
    return Number.isInteger(pid) && pid > 1 && socketPath.endsWith(".sock") ? { pid, socketPath } : undefined;
  } catch {
    return undefined;
  }
}
