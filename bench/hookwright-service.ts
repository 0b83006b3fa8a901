import { type Api, createApi } from "../test/support/api.js";
import { bulkLoad } from "./bulk-load.js";
import { createCustomers } from "./customers.js";
import { createInstallation } from "./installation.js";
import { inParallel } from "./parallel.js";
import type { PerPart } from "./process-usage.js";
import { type EventShape, typeOf } from "./publisher.js";
import type { Defer, Service } from "./service.js";

const CALLS_AT_ONCE = 16;

/** What a server holds before the traffic starts. */
export interface Setup extends Pick<EventShape, "types" | "applications"> {
  /** Runs `api` and `worker` as two processes. */
  isSplit?: boolean;
  /** The folder of another build to run. */
  checkout?: string;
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
  /** Of the endpoints. With `applications`, one for each of them. */
  urls: string[];
  /** Each process writes a CPU profile to this path, plus its role if split, and the number of its start. */
  profilePrefix?: string;
  signal?: AbortSignal;
}

/** The built `serve` in local mode, on a new data folder. */
export async function startHookwright(options: HookwrightOptions, defer: Defer): Promise<Hookwright> {
  const { urls, projects = 1, types = 1, applications, storedEvents, isSplit, profilePrefix, signal } = options;
  const installation = await createInstallation(defer, options.checkout);
  const { apiKey, adminKey, mongodbUrl, redisUrl } = installation;
  let starts = 0;

  async function launch() {
    starts++;
    const profilePath = (suffix: string) => profilePrefix && `${profilePrefix}${suffix}-${starts}`;
    const first = await installation.start(isSplit ? "api" : "all", profilePath(isSplit ? "-api" : ""));
    const worker = isSplit ? await installation.join("worker", profilePath("-worker")) : undefined;
    const nodePids: PerPart = worker ? { api: first.pid, worker: worker.pid } : { Node: first.pid };
    return {
      url: first.url,
      pids: { ...nodePids, ...installation.storePids() },
      readyMs: first.readyMs + (worker?.readyMs ?? 0),
      async stop() {
        await worker?.stop();
        await first.stop();
      },
    };
  }

  let running = await launch();
  const api = createApi(running.url, apiKey);
  const hook = options.viaHook && (await api.post("/v1/hooks", { name: "Bench", target_urls: urls }));
  const hookPath = hook ? new URL(hook.url).pathname : undefined;
  const apiKeys = [apiKey];
  const target = () => ({ port: Number(new URL(running.url).port), apiKeys, hookPath });
  while (apiKeys.length < projects)
    apiKeys.push((await createApi(running.url, adminKey).post("/v1/projects", { name: "Bench" })).api_key);
  if (applications) await createCustomers(target(), { count: applications, urlOf: (index) => urls[index], signal });
  const wanted = (hook || applications ? [] : urls).flatMap((url) =>
    Array.from({ length: types }, (_, index) => ({ url, event_types: [typeOf(index)] })),
  );
  for (const key of apiKeys) {
    const { post } = createApi(running.url, key);
    await inParallel({ count: wanted.length, atOnce: CALLS_AT_ONCE, signal }, (index) =>
      post("/v1/endpoints", wanted[index]),
    );
  }
  if (storedEvents) await bulkLoad(mongodbUrl(), storedEvents, { to: (await api.get("/v1/endpoints")).data[0] });

  return {
    target,
    pids: () => running.pids,
    api: () => createApi(running.url, apiKey),
    mongodbUrl,
    redisUrl,
    async restart() {
      await running.stop();
      running = await launch();
      return running.readyMs;
    },
  };
}
