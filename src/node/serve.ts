import cluster from "node:cluster";
import { setFlagsFromString } from "node:v8";
import { createLogger } from "../base/log.js";
import { VERSION } from "../base/version.js";
import { joinGroup, leadGroup } from "./process-group.js";
import { readSettings } from "./settings.js";
import { type Node, startNode } from "./start-node.js";
import { type ProvidedStores, provideStores } from "./stores.js";

function welcome(url: string, { newApiKey, firstOwnerUrl }: Node): string {
  const key = newApiKey ?? "$HOOKWRIGHT_API_KEY";
  const event = { destination: `${url}/healthz`, payload: { hello: "world" } };
  return [
    `\nHookwright is ready at ${url}\n`,
    ...(firstOwnerUrl
      ? ["Create the dashboard's owner with this link, which works once, for a day:\n", `  ${firstOwnerUrl}\n`]
      : [`The dashboard is at ${url}/dashboard\n`]),
    ...(newApiKey ? ["Your API key, shown only this once:\n", `  export HOOKWRIGHT_API_KEY=${newApiKey}\n`] : []),
    "Publish an event (put your receiver's URL in place of this server's own):\n",
    `  curl ${url}/v1/events -H "Authorization: Bearer ${key}" -d '${JSON.stringify(event)}'\n`,
  ].join("\n");
}

export async function serve(flags: Parameters<typeof readSettings>[0]): Promise<void> {
  // On a large machine V8 lets the heap grow fourfold between collections, so a long export would add over 100 MB.
  setFlagsFromString("--heap-growing-percent=75");
  const settings = readSettings(flags, process.env);
  const log = await createLogger(settings.logLevel);
  let node: Node | undefined;
  let stores: ProvidedStores | undefined;
  let stopping = false;

  // A terminal's Ctrl-C arrives twice under npm, so a second signal is no reason to hurry.
  async function stop(signal: string): Promise<void> {
    if (stopping) return;
    stopping = true;
    log.info({ signal }, "stopping");
    await node?.stop();
    await stores?.close();
    log.info("stopped");
    process.exit(0);
  }
  process.on("SIGTERM", stop).on("SIGINT", stop);

  if (settings.processes > 1 && cluster.isWorker) {
    node = await joinGroup(settings, log);
    return;
  }
  // If the start fails, the process ends, and local engines with it.
  stores = await provideStores(settings, log);
  node = await (settings.processes > 1 ? leadGroup : startNode)(settings, stores, log);
  log.info({ url: node.url, role: settings.role, version: VERSION }, "ready");
  // Standard error, so that the key stays out of the log.
  if (settings.role !== "worker") console.error(welcome(settings.publicUrl ?? node.url, node));
}
