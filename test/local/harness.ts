import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { type Db, MongoClient } from "mongodb";
import { pino } from "pino";
import { createClient } from "redis";
import { onTestFinished } from "vitest";
import { openDataFolder } from "../../src/local/data-folder.js";
import type { EngineName } from "../../src/local/engine-catalog.js";
import { type LocalEngines, startLocalEngines } from "../../src/local/engines.js";

export async function createTempFolder(): Promise<string> {
  const path = await mkdtemp(join(tmpdir(), "local-test-"));
  onTestFinished(() => rm(path, { recursive: true, force: true }));
  return path;
}

export async function writeScript(folder: string, name: string, body: string): Promise<string> {
  await writeFile(join(folder, name), `#!/bin/sh\n${body}\n`, { mode: 0o755 });
  return join(folder, name);
}

export function createRecordingLog() {
  const lines: Record<string, unknown>[] = [];
  return { lines, log: pino({}, { write: (line) => lines.push(JSON.parse(line)) }) };
}

/** Starts engines in this process. They stop when the test ends. */
export async function startEngines(path: string, ...wanted: EngineName[]) {
  const { log, lines } = createRecordingLog();
  const folder = await openDataFolder(path);
  const options = { folder, mongodb: wanted.includes("mongodb"), redis: wanted.includes("redis"), log };
  const engines = await startLocalEngines(options).catch(async (error: unknown) => {
    await folder.close();
    throw error;
  });
  const stop = () => engines.stop().then(folder.close);
  onTestFinished(stop);
  return { ...engines, stop, lines };
}

/** Starts engines in another process, which leads its own group as a terminal's foreground job does. */
export async function startServerProcess(path: string, ...wanted: EngineName[]) {
  const script = fileURLToPath(new URL("server-process.ts", import.meta.url));
  const child = spawn(process.execPath, ["--import", "tsx", script, path, ...wanted], {
    detached: true,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const exited = once(child, "exit");
  onTestFinished(async () => {
    child.stdin.destroy();
    await exited;
  });
  const output = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const nextLine = async (): Promise<string> => (await output.next()).value;
  const urls: Omit<LocalEngines, "stop"> = JSON.parse(await nextLine());
  return { ...urls, pid: child.pid as number, exited, nextLine, finish: () => child.stdin.end() };
}

export async function readEngine(path: string, engine: EngineName): Promise<{ pid: number; socketPath: string }> {
  return JSON.parse(await readFile(join(path, `${engine}.lock`), "utf8"));
}

/** The living members of an engine's process group: the engine and its guardian. */
export function processesInGroup(leader: number): number[] {
  const table = spawnSync("ps", ["-A", "-o", "pid=,pgid=,stat="], { encoding: "utf8" }).stdout;
  const rows = table.split("\n").map((row) => row.trim().split(/\s+/));
  return rows.filter(([, group, state]) => Number(group) === leader && state?.[0] !== "Z").map(([pid]) => Number(pid));
}

export async function withMongodb<T>(url: string | undefined, use: (db: Db) => Promise<T>): Promise<T> {
  const client = await MongoClient.connect(url as string, { writeConcern: { w: "majority", journal: true } });
  return use(client.db()).finally(() => client.close());
}

export async function askRedis(url: string | undefined, ...command: string[]): Promise<unknown> {
  const client = createClient({ url, socket: { reconnectStrategy: false } }).on("error", () => undefined);
  await client.connect();
  return client.sendCommand(command).finally(() => client.destroy());
}
