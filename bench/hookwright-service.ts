import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { type Api, createApi } from "../test/support/api.js";
import { spawnHookwright } from "../test/support/server-process.js";
import { bulkLoad } from "./bulk-load.js";
import { type EventShape, typeOf } from "./publisher.js";
import type { Defer, Service } from "./service.js";

/** What a server holds before the traffic starts. */
export interface Setup extends Pick<EventShape, "types"> {
  /** Posts bare payloads to an inbound hook, whose targets stand for the endpoints. */
  viaHook?: boolean;
  /** Each has the same endpoints. */
  projects?: number;
  /** Delivered events of the first endpoint. */
  storedEvents?: number;
}

export interface Hookwright extends Service {
  /** These change with a restart. */
  api(): Api;
  mongodbUrl(): string;
  redisUrl(): string;
}

interface HookwrightOptions extends Setup {
  urls: string[];
  /** Each start writes a CPU profile to this path plus its number. */
  profilePrefix?: string;
}

/** The built `serve` in local mode, on a new data folder. Only its port, folder and keys are set. */
export async function startHookwright(options: HookwrightOptions, defer: Defer): Promise<Hookwright> {
  const { urls, projects = 1, types = 1, storedEvents, profilePrefix } = options;
  const folder = await mkdtemp(join(tmpdir(), "hookwright-bench-"));
  // After an interrupted start the engines end by themselves, and may still be writing.
  defer(() => rm(folder, { recursive: true, force: true, maxRetries: 10, retryDelay: 200 }));
  const apiKey = randomBytes(24).toString("hex");
  const adminKey = randomBytes(24).toString("hex");
  const env = {
    HOOKWRIGHT_PORT: "0",
    HOOKWRIGHT_ADMIN_KEY: adminKey,
    HOOKWRIGHT_DATA_DIR: folder,
    HOOKWRIGHT_API_KEY: apiKey,
  };
  const engine = (name: string): { pid: number; socketPath: string } =>
    JSON.parse(readFileSync(join(folder, `${name}.lock`), "utf8"));
  let starts = 0;

  async function launch() {
    const start = performance.now();
    const server = spawnHookwright(["serve"], env, profilePrefix ? profileFlags(`${profilePrefix}-${++starts}`) : []);
    defer(async () => {
      await server.stop();
      const errors = server.output.stdout.split("\n").filter((line) => line.includes('"level":"error"'));
      if (errors.length > 0) console.error(`The server logged ${errors.length} errors. The first: ${errors[0]}`);
    });
    const url = await server.ready();
    const readyMs = performance.now() - start;
    const pids = { Node: server.child.pid, MongoDB: engine("mongodb").pid, Redis: engine("redis").pid };
    return { url, pids, readyMs, stop: server.stop };
  }

  let running = await launch();
  const api = createApi(running.url, apiKey);
  const hook = options.viaHook && (await api.post("/v1/hooks", { name: "Bench", target_urls: urls }));
  const hookPath = hook ? new URL(hook.url).pathname : undefined;
  const mongodbUrl = () => `mongodb://${encodeURIComponent(engine("mongodb").socketPath)}/hookwright`;
  const apiKeys = [apiKey];
  while (apiKeys.length < projects)
    apiKeys.push((await createApi(running.url, adminKey).post("/v1/projects", { name: "Bench" })).api_key);
  const wanted = (hook ? [] : urls).flatMap((url) =>
    Array.from({ length: types }, (_, index) => ({ url, event_types: [typeOf(index)] })),
  );
  for (const key of apiKeys)
    await Promise.all(wanted.map((endpoint) => createApi(running.url, key).post("/v1/endpoints", endpoint)));
  if (storedEvents) await bulkLoad(mongodbUrl(), storedEvents, { to: (await api.get("/v1/endpoints")).data[0] });

  return {
    target: () => ({ port: Number(new URL(running.url).port), apiKeys, hookPath }),
    pids: () => running.pids,
    api: () => createApi(running.url, apiKey),
    mongodbUrl,
    redisUrl: () => `unix://${engine("redis").socketPath}`,
    async restart() {
      await running.stop();
      running = await launch();
      return running.readyMs;
    },
  };
}

function profileFlags(path: string): string[] {
  const file = `${resolve(path)}.cpuprofile`;
  return ["--cpu-prof", `--cpu-prof-dir=${dirname(file)}`, `--cpu-prof-name=${basename(file)}`];
}
