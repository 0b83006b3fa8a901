import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { describeError, StartupError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { ENGINE_SOURCES, type EngineName } from "./engine-catalog.js";
import { type EngineLock, takeEngineLock } from "./engine-lock.js";
import { type EngineLog, openEngineLog } from "./engine-log.js";
import { type GuardedProcess, spawnGuarded } from "./guarded-process.js";
import { acceptsConnections, createSocketPath, removeSocketPath, resetSocketPath } from "./socket-folder.js";

export interface SupervisedEngine {
  socketPath: string;
  /** Safe to call twice. */
  stop(): Promise<void>;
}

interface SupervisorOptions {
  engine: EngineName;
  binary: string;
  argsFor(socketPath: string): string[];
  folderPath: string;
  log: Logger;
}

interface Launch extends SupervisorOptions {
  title: string;
  socketPath: string;
  lock: EngineLock;
  engineLog: EngineLog;
  stopping: AbortSignal;
}

const READY_POLL_MS = 15;
const SLOW_START_MS = 5000;
/** Long, because MongoDB replays its journal before it listens. */
const START_TIMEOUT_MS = 10 * 60_000;
const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 10_000;
/** An engine that ran this long starts its backoff afresh. */
const STABLE_AFTER_MS = 30_000;

/** Resolves when the engine accepts connections, and from then on keeps it running on the same socket. */
export async function superviseEngine(options: SupervisorOptions): Promise<SupervisedEngine> {
  const { engine, folderPath } = options;
  const log = options.log.child({ engine });
  const stopping = new AbortController();
  const cleanups: (() => unknown)[] = [];
  async function stop(): Promise<void> {
    stopping.abort();
    for (const cleanup of cleanups.toReversed()) await cleanup();
  }

  try {
    const lock = await takeEngineLock(join(folderPath, `${engine}.lock`), log);
    cleanups.push(lock.release);
    const engineLog = await openEngineLog(join(folderPath, `${engine}.log`), log);
    cleanups.push(engineLog.close);
    const socketPath = await createSocketPath(engine);
    cleanups.push(() => removeSocketPath(socketPath));

    const { title } = ENGINE_SOURCES[engine];
    const launch = { ...options, log, title, socketPath, lock, engineLog, stopping: stopping.signal };
    const supervision = keepRunning(await launchEngine(launch), launch);
    cleanups.push(() => supervision);
    let stopped: Promise<void> | undefined;
    return { socketPath, stop: () => (stopped ??= stop()) };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Resolves to an engine that accepts connections. If it rejects, no engine is left running. */
async function launchEngine(launch: Launch): Promise<GuardedProcess> {
  const { binary, title, socketPath, lock, engineLog, log, stopping } = launch;
  await resetSocketPath(socketPath);
  engineLog.markStart();
  const args = launch.argsFor(socketPath);
  const child = await spawnGuarded({ binary, args, socketPath, logFd: engineLog.fd, lockFd: lock.fd });
  const deadline = performance.now() + START_TIMEOUT_MS;
  const slowNotice = setTimeout(() => log.info({ log: engineLog.path }, `${title} is still starting`), SLOW_START_MS);
  try {
    lock.record({ pid: child.pid, socketPath });
    while (!(await acceptsConnections(socketPath))) {
      if (!child.isRunning() || performance.now() > deadline) {
        const outcome = child.isRunning() ? "timed out" : await child.ended;
        const excerpt = await engineLog.excerpt();
        throw new StartupError(`${title} (${binary}) did not start: ${outcome}. From ${engineLog.path}:\n${excerpt}`);
      }
      await delay(READY_POLL_MS, undefined, { signal: stopping });
    }
    log.debug({ binary, enginePid: child.pid, socketPath }, `${title} is running`);
    return child;
  } catch (error) {
    await child.stop();
    throw error;
  } finally {
    clearTimeout(slowNotice);
  }
}

/** Never rejects. Resolves once `stopping` has fired and the engine has ended. */
async function keepRunning(first: GuardedProcess, launch: Launch): Promise<void> {
  const { title, engineLog, log, stopping } = launch;
  let backoffMs = FIRST_BACKOFF_MS;

  async function relaunch(): Promise<GuardedProcess | undefined> {
    while (!stopping.aborted) {
      try {
        await delay(backoffMs, undefined, { signal: stopping });
        backoffMs = Math.min(backoffMs * 2, MAX_BACKOFF_MS);
        const child = await launchEngine(launch);
        log.info({ enginePid: child.pid }, `${title} is running again`);
        return child;
      } catch (error) {
        if (!stopping.aborted) log.error({ reason: describeError(error), backoffMs }, `cannot restart ${title} yet`);
      }
    }
    return undefined;
  }

  for (let child: GuardedProcess | undefined = first; child; child = await relaunch()) {
    const startedAt = performance.now();
    if (stopping.aborted) return child.stop();
    stopping.addEventListener("abort", child.stop);
    const outcome = await child.ended;
    stopping.removeEventListener("abort", child.stop);
    if (stopping.aborted) return;
    if (performance.now() - startedAt > STABLE_AFTER_MS) backoffMs = FIRST_BACKOFF_MS;
    log.error({ outcome, log: engineLog.path }, `${title} stopped unexpectedly; restarting it`);
  }
}
