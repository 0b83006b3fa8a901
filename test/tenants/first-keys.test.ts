import { mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "vitest";
import { createApi } from "../support/api.js";
import { API_KEY, createInstallation } from "../support/installation.js";
import { spawnHookwright } from "../support/server-process.js";
import { statusOf } from "./people.js";

test.concurrent("each value of HOOKWRIGHT_API_KEY is applied once, unless it is a key already", async (context) => {
  const installation = createInstallation();
  context.onTestFinished(() => installation.close());
  const start = (key) => installation.startNode({ HOOKWRIGHT_ROLE: "api", HOOKWRIGHT_API_KEY: key });
  let node = await start(API_KEY);
  async function statusesAfterRestart(configured, keys) {
    await node.stop("SIGKILL");
    node = await start(configured);
    return Promise.all(keys.map((key) => statusOf(createApi(node.url, key), "GET", "/v1/api-keys")));
  }

  const [{ id }] = await node.all("/v1/api-keys");
  const reader = (await node.post("/v1/api-keys", { scopes: ["read"] })).key;
  const rotated = (await node.post(`/v1/api-keys/${id}/rotate`, { grace_period_seconds: 0 })).key;
  context.expect(await statusesAfterRestart(API_KEY, [API_KEY, rotated])).toEqual([401, 200]);
  // Clients read the same variable, so a shell may well hold any key in it.
  context.expect(await statusesAfterRestart(reader, [reader, rotated])).toEqual([403, 200]);
  const mended = "a key in place of one that was lost";
  context.expect(await statusesAfterRestart(mended, [rotated, mended])).toEqual([401, 200]);
});

test.concurrent("local mode generates an admin key into the data folder, and keeps it", async (context) => {
  const { expect, onTestFinished } = context;
  const folder = mkdtempSync(join(tmpdir(), "hookwright-admin-"));
  const serve = () => spawnHookwright(["serve", "--port", "0", "--data-dir", folder]);
  let server = serve();
  onTestFinished(() => server.stop().then(() => rmSync(folder, { recursive: true })));
  const url = await server.ready();
  const file = join(folder, "admin-key");
  const key = readFileSync(file, "utf8").trim();
  expect(statSync(file).mode & 0o077).toBe(0);
  await createApi(url, key).post("/v1/projects", { name: "Second" });
  await server.stop();
  expect(server.output.stdout + server.output.stderr).not.toContain(key);
  server = serve();
  expect(await createApi(await server.ready(), key).all("/v1/projects")).toHaveLength(2);
});
