import { availableParallelism, cpus, release, totalmem, type } from "node:os";
import { pino } from "pino";
import { VERSION } from "../src/base/version.js";
import { findEngineBinary } from "../src/local/binaries.js";
import type { EngineName } from "../src/local/engine-catalog.js";
import { runCommand } from "../src/local/run-command.js";

/** Of the binary that local mode will run. If that has to be fetched, it happens here and not in a timed start. */
async function engineVersion(engine: EngineName): Promise<string> {
  const output = await runCommand(await findEngineBinary(engine, pino({ level: "warn" })), ["--version"]);
  const title = engine === "mongodb" ? "MongoDB" : /valkey/i.test(output) ? "Valkey (as Redis)" : "Redis";
  return `${title} ${/\d+\.\d+\.\d+/.exec(output)?.[0]}`;
}

export async function describeMachine(): Promise<string> {
  const memoryGib = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY) / 2 ** 30;
  const processor = `${availableParallelism()} cores of ${cpus()[0]?.model.trim() ?? "an unknown processor"}`;
  const engines = await Promise.all([engineVersion("mongodb"), engineVersion("redis")]);
  return [
    `${processor}, ${memoryGib.toFixed(1)} GiB, ${type()} ${release()} ${process.arch}`,
    `Hookwright ${VERSION}, Node ${process.versions.node}, ${engines.join(", ")}`,
  ].join("\n");
}
