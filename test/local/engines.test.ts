import { existsSync } from "node:fs";
import { appendFile, mkdir, readdir, readFile, readlink, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { StartupError } from "../../src/base/errors.js";
import { askRedis, createTempFolder, processesInGroup, readEngine, startEngines, withMongodb } from "./harness.js";

afterEach(() => vi.unstubAllEnvs());

test("in a deep folder with spaces, MongoDB keeps its data across a restart and Redis starts empty", async () => {
  const path = join(await createTempFolder(), "it's a $deep, folder ".repeat(8), "data");
  await mkdir(path, { recursive: true });
  vi.stubEnv("TMPDIR", path);
  const first = await startEngines(path, "mongodb", "redis");
  await withMongodb(first.mongodbUrl, (db) => db.collection("events").insertOne({ type: "kept" }));
  await askRedis(first.redisUrl, "SET", "lease", "held");
  const running = [await readEngine(path, "mongodb"), await readEngine(path, "redis")];
  await first.stop();
  for (const { pid, socketPath } of running) {
    expect(processesInGroup(pid)).not.toContain(pid);
    expect(existsSync(dirname(socketPath))).toBe(false);
    await expect.poll(() => processesInGroup(pid)).toEqual([]);
  }
  expect(first.lines.filter((line) => line.outcome)).toEqual([]);

  const second = await startEngines(path, "mongodb", "redis");
  expect(await withMongodb(second.mongodbUrl, (db) => db.collection("events").distinct("type"))).toEqual(["kept"]);
  expect(await askRedis(second.redisUrl, "GET", "lease")).toBeNull();
});

test("the engines are private and modestly set up", async () => {
  const path = await createTempFolder();
  const { mongodbUrl, redisUrl } = await startEngines(path, "mongodb", "redis");
  for (const { pid, socketPath } of [await readEngine(path, "mongodb"), await readEngine(path, "redis")]) {
    expect((await stat(dirname(socketPath))).mode & 0o777).toBe(0o700);
    if (process.platform === "linux") expect(await tcpSocketsOf(pid)).toEqual([]);
  }
  const status = await withMongodb(mongodbUrl, (db) => db.command({ serverStatus: 1 }));
  expect(status.wiredTiger.cache["maximum bytes configured"]).toBeLessThanOrEqual(2 ** 30);
  expect(status.wiredTiger.log["log write operations"]).toBeGreaterThan(0);
  expect(status.network.compression).toBeUndefined();
  expect(await readdir(join(path, "mongodb"))).not.toContain("diagnostic.data");
  expect(await askRedis(redisUrl, "INFO", "memory")).toContain("maxmemory_policy:noeviction");
});

test("starts only the engines asked for", async () => {
  const path = await createTempFolder();
  const { mongodbUrl, redisUrl } = await startEngines(path, "redis");
  expect(mongodbUrl).toBeUndefined();
  expect(await askRedis(redisUrl, "PING")).toBe("PONG");
  expect(await readdir(path)).not.toContain("mongodb");
});

test.each(["mongodb", "redis"] as const)("%s is restarted on the same socket when it dies", async (engine) => {
  const path = await createTempFolder();
  const { lines, mongodbUrl, redisUrl } = await startEngines(path, engine);
  const { pid, socketPath } = await readEngine(path, engine);
  // As a cleaner of temporary files would.
  if (engine === "redis") await rm(dirname(socketPath), { recursive: true });
  process.kill(pid, "SIGKILL");

  await expect.poll(() => lines.at(-1)?.msg).toMatch(/is running again/);
  expect(lines).toContainEqual(expect.objectContaining({ engine, outcome: "signal SIGKILL" }));
  if (engine === "redis") expect(await askRedis(redisUrl, "PING")).toBe("PONG");
  else expect(await withMongodb(mongodbUrl, (db) => db.command({ ping: 1 }))).toEqual({ ok: 1 });
  expect(processesInGroup(pid)).toEqual([]);
});

test("restarts that fail back off, and stopping ends them", async () => {
  const path = await createTempFolder();
  const { lines, stop } = await startEngines(path, "redis");
  const { pid, socketPath } = await readEngine(path, "redis");
  await rm(socketPath);
  await mkdir(socketPath);
  process.kill(pid, "SIGKILL");
  await expect.poll(() => lines.flatMap((line) => line.backoffMs ?? []).slice(0, 2)).toEqual([200, 400]);
  await stop();
  await rm(dirname(socketPath), { recursive: true });
});

test("an engine that cannot start is reported with its own words, and the other is stopped", async () => {
  const path = await createTempFolder();
  await mkdir(join(path, "mongodb"));
  await writeFile(join(path, "mongodb", "storage.bson"), "damaged");
  await writeFile(join(path, "mongodb.log"), '{"s":"F","msg":"from an earlier run"}\n');

  const failure = await startEngines(path, "mongodb", "redis").catch((error) => error);
  expect(failure).toBeInstanceOf(StartupError);
  expect(failure.message).toMatch(/^MongoDB .* did not start: exit code \d+.*mongodb\.log:\n.*metadata/s);
  expect(failure.message).not.toContain("earlier run");
  const redis = await readEngine(path, "redis");
  await expect.poll(() => processesInGroup(redis.pid)).toEqual([]);
});

test("a full log is rotated while the engine goes on writing to it", async () => {
  const path = await createTempFolder();
  const logPath = join(path, "redis.log");
  const { stop } = await startEngines(path, "redis");
  await appendFile(logPath, Buffer.alloc(9 * 2 ** 20, "x"));
  await expect.poll(async () => (await stat(logPath)).size).toBeLessThan(10_000);
  await stop();
  expect(await readFile(`${logPath}.1`, "utf8")).toMatch(/ready to accept connections/i);
  expect(await readFile(logPath, "utf8")).toContain("SIGTERM");
  expect((await stat(logPath)).size).toBeLessThan(10_000);
});

async function tcpSocketsOf(pid: number): Promise<string[]> {
  const descriptors = await readdir(`/proc/${pid}/fd`);
  const open = await Promise.all(descriptors.map((fd) => readlink(`/proc/${pid}/fd/${fd}`).catch(() => "")));
  const tables = ["tcp", "tcp6"].map((name) => readFile(`/proc/${pid}/net/${name}`, "utf8").catch(() => ""));
  const rows = (await Promise.all(tables)).join("\n").split("\n");
  return rows.filter((row) => open.includes(`socket:[${row.trim().split(/\s+/)[9]}]`));
}
