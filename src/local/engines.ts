import { existsSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describeError, StartupError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { findEngineBinary, seriesOf } from "./binaries.js";
import type { DataFolder } from "./data-folder.js";
import { mongodbArguments, redisArguments } from "./engine-arguments.js";
import { type SupervisedEngine, superviseEngine } from "./supervisor.js";

export interface LocalEngines {
  mongodbUrl?: string;
  redisUrl?: string;
  /** Resolves when the engines have ended. Safe to call twice. */
  stop(): Promise<void>;
}

interface LocalEnginesOptions {
  folder: DataFolder;
  mongodb: boolean;
  redis: boolean;
  log: Logger;
}

/** Resolves when the engines asked for accept connections. If one cannot start, none is left running. */
export async function startLocalEngines(options: LocalEnginesOptions): Promise<LocalEngines> {
  const { folder, log } = options;
  const results = await Promise.allSettled([
    options.mongodb ? startMongodb(folder.path, log) : undefined,
    options.redis ? startRedis(folder.path, log) : undefined,
  ]);
  const [mongodb, redis] = results.map((result) => (result.status === "fulfilled" ? result.value : undefined));
  async function stop(): Promise<void> {
    await Promise.all([mongodb?.stop(), redis?.stop()]);
  }

  const failures = results.flatMap((result) => (result.status === "rejected" ? [result.reason] : []));
  if (failures.length > 0) {
    await stop();
    throw new StartupError(failures.map(describeError).join("\n\n"), { cause: failures[0] });
  }
  return {
    mongodbUrl: mongodb && `mongodb://${encodeURIComponent(mongodb.socketPath)}/hookwright`,
    redisUrl: redis && `unix://${redis.socketPath}`,
    stop,
  };
}

/** MongoDB refuses the files of most other series, so a folder stays with the series that first opened it. */
async function startMongodb(folderPath: string, log: Logger): Promise<SupervisedEngine> {
  const dbPath = join(folderPath, "mongodb");
  const seriesPath = join(dbPath, "hookwright-series");
  const series = existsSync(seriesPath) ? (await readFile(seriesPath, "utf8")).trim() : "";
  const binary = await findEngineBinary("mongodb", log, series || undefined);
  await mkdir(dbPath, { recursive: true, mode: 0o700 });
  const argsFor = (socketPath: string) => mongodbArguments(socketPath, dbPath);
  const engine = await superviseEngine({ engine: "mongodb", binary, argsFor, folderPath, log });
  try {
    if (!series) await writeFile(seriesPath, `${await seriesOf(binary)}\n`, { flush: true });
    return engine;
  } catch (error) {
    await engine.stop();
    throw error;
  }
}

async function startRedis(folderPath: string, log: Logger): Promise<SupervisedEngine> {
  const binary = await findEngineBinary("redis", log);
  return superviseEngine({ engine: "redis", binary, argsFor: redisArguments, folderPath, log });
}
