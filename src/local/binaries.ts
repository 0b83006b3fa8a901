import { describeError, StartupError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { condaBuild } from "./conda-build.js";
import { addToCache, isCached } from "./engine-cache.js";
import { ENGINE_SOURCES, type EngineName, type EngineSource } from "./engine-catalog.js";
import { findOnPath, runCommand } from "./run-command.js";
import { PipMissingError, wheelBuild } from "./wheel-build.js";

const VERSION_TIMEOUT_MS = 30_000;

/**
 * The engine's server binary: from the PATH, else from the per-user cache, else fetched into that cache from
 * conda-forge or, failing that, from a wheel. With `series` ("6.0"), no other series will do.
 */
export async function findEngineBinary(engine: EngineName, log: Logger, series?: string): Promise<string> {
  const source = ENGINE_SOURCES[engine];
  const builds = [condaBuild(source, series), wheelBuild(source)].filter((build) => build !== undefined);
  const cached = builds.filter(isCached);
  const failures: Failure[] = [];

  async function checkVersion(binary: string): Promise<void> {
    const found = await seriesOf(binary);
    if (series && found !== series) throw new Error(`it is ${found}, and the data folder needs ${series}`);
    if (Number.parseInt(found, 10) < source.oldestMajorVersion) {
      throw new Error(`version ${found} is older than ${source.oldestMajorVersion}.0`);
    }
  }

  for (const binary of [...findOnPath(source.commands), ...cached.map((build) => build.binary)]) {
    try {
      await checkVersion(binary);
      return binary;
    } catch (error) {
      log.warn({ binary, reason: describeError(error) }, `skipping a ${source.title}`);
      failures.push({ origin: binary, error });
    }
  }
  for (const build of builds.filter((build) => !cached.includes(build))) {
    try {
      await addToCache(source.title, build, () => seriesOf(build.binary));
      await checkVersion(build.binary);
      return build.binary;
    } catch (error) {
      log.info({ reason: describeError(error) }, `no ${source.title} from ${build.origin}`);
      failures.push({ origin: build.origin, error });
    }
  }
  throw cannotBeHad(source, series, failures);
}

/** The first two numbers of a server's version. Rejects if the binary does not run here. */
export async function seriesOf(binary: string): Promise<string> {
  const output = await runCommand(binary, ["--version"], { timeout: VERSION_TIMEOUT_MS });
  // "db version v6.0.5", "Redis server v=7.0.15 sha=…"
  const series = /\bv=?(\d+\.\d+)\.\d+/.exec(output)?.[1];
  if (!series) throw new Error("it does not tell its version");
  return series;
}

interface Failure {
  origin: string;
  error: unknown;
}

/** The command for a failure that has a smaller fix than installing the engine. */
function fixFor(error: unknown): string | undefined {
  if (error instanceof PipMissingError) {
    return process.platform === "darwin" ? "brew install micromamba" : "sudo apt-get install python3-pip";
  }
  if (describeError(error).includes("libcurl.so")) return "sudo apt-get install libcurl4";
  const isFileError = error instanceof Error && "syscall" in error;
  return isFileError ? 'export HOOKWRIGHT_CACHE_DIR="$PWD/.hookwright-cache"' : undefined;
}

function cannotBeHad(source: EngineSource, series: string | undefined, failures: Failure[]): StartupError {
  const { title, oldestMajorVersion, install, urlSetting } = source;
  const tried = failures.map(({ origin, error }) => `  ${origin}: ${describeError(error)}\n`).join("");
  if (series) {
    return new StartupError(
      `The data folder was written by ${title} ${series}, and no ${title} of that series can be had:\n${tried}` +
        `To fix it, put ${title} ${series} on the PATH, or micromamba to fetch it.`,
    );
  }
  const command = fixFor(failures.at(-1)?.error) ?? install[process.platform === "darwin" ? "darwin" : "linux"];
  return new StartupError(
    `${title} ${oldestMajorVersion}.0 or later is not on the PATH, and could not be fetched:\n${tried}` +
      `To fix it, run:\n  ${command}\nOr set ${urlSetting} to a server of your own.`,
  );
}
