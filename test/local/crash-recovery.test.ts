import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { copyFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { takeEngineLock } from "../../src/local/engine-lock.js";
import { lockFile } from "../../src/local/file-lock.js";
import {
  askRedis,
  createRecordingLog,
  createTempFolder,
  processesInGroup,
  readEngine,
  startEngines,
  startServerProcess,
  withMongodb,
} from "./harness.js";

async function startServerWithBothEngines() {
  const path = await createTempFolder();
  const server = await startServerProcess(path, "mongodb", "redis");
  return { path, server, engines: [await readEngine(path, "mongodb"), await readEngine(path, "redis")] };
}

test("the engines stop and their sockets go when the server is killed", async () => {
  const { server, engines } = await startServerWithBothEngines();
  for (const { pid } of engines) expect(processesInGroup(pid)).toHaveLength(2);
  process.kill(server.pid, "SIGKILL");
  for (const { pid, socketPath } of engines) {
    await expect.poll(() => processesInGroup(pid)).toEqual([]);
    expect(existsSync(dirname(socketPath))).toBe(false);
  }
});

test("Ctrl-C reaches the server but not its engine", async () => {
  const path = await createTempFolder();
  const server = await startServerProcess(path, "redis");
  await askRedis(server.redisUrl, "SET", "lease", "held");
  process.kill(-server.pid, "SIGINT");
  expect(await server.nextLine()).toBe("draining");
  expect(processesInGroup(server.pid)).not.toContain((await readEngine(path, "redis")).pid);
  expect(await askRedis(server.redisUrl, "GET", "lease")).toBe("held");
  server.finish();
  expect(await server.exited).toEqual([0, null]);
});

test.each([
  { killed: "the server", alsoKill: () => [] },
  { killed: "the server and the engines", alsoKill: (engine: number) => [-engine] },
  {
    killed: "the server and the guardians",
    alsoKill: (engine: number) => processesInGroup(engine).filter((pid) => pid !== engine),
  },
])("an immediate start recovers after kill -9 of $killed", async ({ alsoKill }) => {
  const { path, server, engines } = await startServerWithBothEngines();
  await withMongodb(server.mongodbUrl, (db) => db.collection("events").insertOne({ type: "acknowledged" }));
  for (const pid of [...engines.flatMap((engine) => alsoKill(engine.pid)), server.pid]) process.kill(pid, "SIGKILL");

  const next = await startEngines(path, "mongodb", "redis");
  const types = await withMongodb(next.mongodbUrl, (db) => db.collection("events").distinct("type"));
  expect(types).toEqual(["acknowledged"]);
  expect(await askRedis(next.redisUrl, "PING")).toBe("PONG");
  for (const { pid, socketPath } of engines) {
    await expect.poll(() => processesInGroup(pid)).toEqual([]);
    expect(existsSync(dirname(socketPath))).toBe(false);
  }
});

test("a process that merely has the recorded pid is left alone", async () => {
  const path = await createTempFolder();
  const bystander = spawn("cat", { detached: true });
  onTestFinished(() => void bystander.kill());
  const record = { pid: bystander.pid, socketPath: join(path, "gone", "redis.sock") };
  await writeFile(join(path, "redis.lock"), JSON.stringify(record));
  const heldByLeftover = await lockFile(join(path, "redis.lock"), 0);

  const { log, lines } = createRecordingLog();
  const taking = takeEngineLock(join(path, "redis.lock"), log);
  await expect.poll(() => lines).toHaveLength(1);
  heldByLeftover?.release();
  (await taking).release();
  expect(processesInGroup(bystander.pid as number)).toEqual([bystander.pid]);
});

test("a copy of a data folder does not disturb the original's engine", async () => {
  const [original, copy] = [await createTempFolder(), await createTempFolder()];
  const { redisUrl } = await startEngines(original, "redis");
  await askRedis(redisUrl, "SET", "lease", "held");
  await copyFile(join(original, "redis.lock"), join(copy, "redis.lock"));
  await startEngines(copy, "redis");
  expect(await askRedis(redisUrl, "GET", "lease")).toBe("held");
});
