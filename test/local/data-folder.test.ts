import { readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { StartupError } from "../../src/base/errors.js";
import { openDataFolder } from "../../src/local/data-folder.js";
import { createTempFolder, startServerProcess } from "./harness.js";

async function open(path: string) {
  const folder = await openDataFolder(path);
  onTestFinished(folder.close);
  return folder;
}

test("a new folder is private and ignored by git", async () => {
  const { path } = await open(join(await createTempFolder(), "a b", "data"));
  expect((await stat(path)).mode & 0o777).toBe(0o700);
  expect(await readFile(join(path, ".gitignore"), "utf8")).toBe("*\n");
});

test("a secret is generated once, is private, and survives a restart", async () => {
  const first = await open(await createTempFolder());
  const [secret, same, other] = await Promise.all(["admin-key", "admin-key", "encryption-key"].map(first.secret));
  expect(secret).toMatch(/^[0-9a-f]{64}$/);
  expect(same).toBe(secret);
  expect(other).not.toBe(secret);
  expect((await stat(join(first.path, "admin-key"))).mode & 0o777).toBe(0o600);
  await first.close();
  expect(await (await open(first.path)).secret("admin-key")).toBe(secret);
});

test("a damaged secret is reported, not replaced", async () => {
  const folder = await open(await createTempFolder());
  await writeFile(join(folder.path, "encryption-key"), "cut");
  await expect(folder.secret("encryption-key")).rejects.toThrow(/encryption-key has fewer than 32/);
  expect(await readFile(join(folder.path, "encryption-key"), "utf8")).toBe("cut");
});

test("a second server is refused until the first is killed", async () => {
  const path = await createTempFolder();
  const server = await startServerProcess(path);
  const refusal = await openDataFolder(path).catch((error) => error);
  expect(refusal).toBeInstanceOf(StartupError);
  expect(refusal.message).toContain(`already in use by another Hookwright server (process ${server.pid})`);
  process.kill(server.pid, "SIGKILL");
  await expect(open(path)).resolves.toMatchObject({ path });
});

test("a stale lock file that names a living process does not block the start", async () => {
  const path = await createTempFolder();
  await writeFile(join(path, "server.lock"), `${process.ppid}\n`);
  await expect(open(path)).resolves.toMatchObject({ path });
});

test("exactly one of several simultaneous starters wins", async () => {
  const path = join(await createTempFolder(), "data");
  const results = await Promise.allSettled(Array.from({ length: 5 }, () => open(path)));
  expect(results.filter((result) => result.status === "fulfilled")).toHaveLength(1);
});

test("a path that cannot be a folder is reported with its setting", async () => {
  const path = join(await createTempFolder(), "file");
  await writeFile(path, "");
  await expect(openDataFolder(path)).rejects.toThrow(/HOOKWRIGHT_DATA_DIR/);
});
