import { execFileSync } from "node:child_process";
import { readdir, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { StartupError } from "../../src/base/errors.js";
import { findEngineBinary } from "../../src/local/binaries.js";
import { createRecordingLog, createTempFolder, writeScript } from "./harness.js";

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

/** An empty PATH and an empty cache. */
async function createBareMachine() {
  const [bin, cache] = [await createTempFolder(), await createTempFolder()];
  const realPath = process.env.PATH;
  vi.stubEnv("PATH", bin);
  vi.stubEnv("HOOKWRIGHT_CACHE_DIR", cache);
  const stderr = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  return { bin, cache, realPath, stderr, ...createRecordingLog() };
}

test("takes the first engine on the PATH that runs and is new enough", async () => {
  const { log, lines } = await createBareMachine();
  const [broken, working] = [await createTempFolder(), await createTempFolder()];
  vi.stubEnv("PATH", `${broken}:${working}`);
  await writeScript(broken, "mongod", "echo 'cannot load libssl' >&2; exit 127");
  await writeScript(broken, "redis-server", "echo 'Redis server v=6.2.14 sha=0'");
  const mongod = await writeScript(working, "mongod", "echo 'db version v10.0.1'");
  const valkey = await writeScript(working, "valkey-server", "echo 'Server v=7.2.5 sha=0'");

  expect(await findEngineBinary("mongodb", log)).toBe(mongod);
  expect(await findEngineBinary("redis", log)).toBe(valkey);
  expect(lines.map((line) => line.reason)).toEqual(["cannot load libssl", "version 6.2.14 is older than 7.0"]);
});

test("without an engine or pip, gives the command that fixes it", async () => {
  const { log } = await createBareMachine();
  const failure = await findEngineBinary("redis", log).catch((error) => error);
  expect(failure).toBeInstanceOf(StartupError);
  expect(failure.message).toMatch(/pip is not installed\nTo fix it, run:\n.* install python.*\n.*HOOKWRIGHT_REDIS_URL/);
});

test("a failed download shows pip's complaint and leaves no staging folder", async () => {
  const { bin, cache, log } = await createBareMachine();
  await writeScript(bin, "pip3", `[ "$1" = --version ] && echo pip && exit; echo 'ERROR: no network' >&2; exit 1`);
  await expect(findEngineBinary("redis", log)).rejects.toThrow(/could not be fetched: ERROR: no network\nTo fix it/);
  expect((await readdir(cache, { recursive: true })).filter((name) => name.includes("staging"))).toEqual([]);
});

test("simultaneous starts fetch once, and later starts use the cache without running the binary", async () => {
  const { bin, cache, realPath, stderr, log } = await createBareMachine();
  await writeScript(bin, "python3", `PATH='${realPath}' exec python3 "$@"`);
  const [binary, same] = await Promise.all([findEngineBinary("redis", log), findEngineBinary("redis", log)]);

  expect(same).toBe(binary);
  expect(dirname(dirname(binary))).toBe(cache);
  expect(execFileSync(binary, ["--version"], { encoding: "utf8" })).toContain("v=9.1.2");
  expect(stderr.mock.calls.filter(([line]) => String(line).startsWith("Fetching Redis"))).toHaveLength(1);
  expect((await readdir(dirname(binary))).sort()).toEqual(["fetch.lock", basename(binary)]);

  await writeFile(binary, "#!/bin/sh\nexit 1\n");
  vi.stubEnv("PATH", join(bin, "nothing"));
  expect(await findEngineBinary("redis", log)).toBe(binary);
});
