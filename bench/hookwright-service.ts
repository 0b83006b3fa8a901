import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { type Api, createApi } from "../test/support/api.js";
import { spawnHookwright } from "../test/support/server-process.js";
import { payloadOf } from "./payload.js";
import { EVENT_TYPE } from "./rest-publisher.js";
import type { Defer, Service } from "./service.js";

const STUCK_TYPE = "invoice.stuck";
const STUCK_BATCH = 500;

interface Stuck {
  url: string;
  events: number;
}

export interface Hookwright extends Service {
  /** Both change with a restart. */
  api(): Api;
  mongodbUrl(): string;
}

interface HookwrightOptions {
  urls: string[];
  viaHook?: boolean;
  /** Events to leave waiting for a URL that never answers. */
  stuck?: Stuck;
  /** Each start writes a CPU profile to this path plus its number. */
  profilePrefix?: string;
}

/** The built `serve` in local mode, on a new data folder. Only its port, folder and key are set. */
export async function startHookwright(options: HookwrightOptions, defer: Defer): Promise<Hookwright> {
  const { urls, stuck, profilePrefix } = options;
  const folder = await mkdtemp(join(tmpdir(), "hookwright-bench-"));
  // After an interrupted start the engines end by themselves, and may still be writing.
  defer(() => rm(folder, { recursive: true, force: true, maxRetries: 10, retryDelay: 200 }));
  const apiKey = randomBytes(24).toString("hex");
  const env = { HOOKWRIGHT_PORT: "0", HOOKWRIGHT_DATA_DIR: folder, HOOKWRIGHT_API_KEY: apiKey };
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
  for (const url of hook ? [] : urls) await api.post("/v1/endpoints", { url, event_types: [EVENT_TYPE] });
  if (stuck?.events) await leaveStuck(api, stuck);

  return {
    target: () => ({ port: Number(new URL(running.url).port), apiKey, hookPath }),
    pids: () => running.pids,
    api: () => createApi(running.url, apiKey),
    mongodbUrl: () => `mongodb://${encodeURIComponent(engine("mongodb").socketPath)}/hookwright`,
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

async function leaveStuck(api: Api, { url, events }: Stuck): Promise<void> {
  await api.post("/v1/endpoints", { url, event_types: [STUCK_TYPE] });
  const event = { type: STUCK_TYPE, payload: JSON.parse(payloadOf(0)) };
  for (let left = events; left > 0; left -= STUCK_BATCH) {
    const batch = Array(Math.min(left, STUCK_BATCH)).fill(event);
    const { results } = await api.post("/v1/events/batch", { events: batch });
    const stray = results.find((result: { event?: { target_count: number } }) => result.event?.target_count !== 1);
    if (stray) throw new Error(`an event was not queued for the silent endpoint: ${JSON.stringify(stray)}`);
  }
}
