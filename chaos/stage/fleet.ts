import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { withDeadline } from "../../src/base/timing.js";
import { clockShiftedBy, spawnHookwright } from "../../test/support/server-process.js";
import { endWithHarness } from "./children.js";
import type { Site } from "./engine.js";
import { type StoreProxy, startProxy } from "./proxy.js";

export const API_KEY = "hw_live_chaos_key_0123456789abcdef";
export const ADMIN_KEY = "hw_admin_chaos_key_0123456789abcdef";
const START_MS = 60_000;

export type Role = "all" | "api" | "worker";
export type StoreName = "mongodb" | "redis";

export interface NodeSettings {
  role: Role;
  clockShiftMs?: number;
}

export interface FleetNode extends NodeSettings {
  url: string;
  proxies: Partial<Record<StoreName, StoreProxy>>;
  signal(name: "SIGSTOP" | "SIGCONT"): void;
  stop(signal: "SIGTERM" | "SIGKILL"): Promise<void>;
}

interface FleetOptions {
  urls: Record<StoreName, string>;
  /** Each node reaches these stores through a proxy of its own. */
  proxied: StoreName[];
  onMisconduct(text: string): void;
}

export type Fleet = ReturnType<typeof createFleet>;

/** The Hookwright nodes of a run. One that is stopping stays listed until it has exited, as behind a load balancer. */
export function createFleet({ urls, proxied, onMisconduct }: FleetOptions, { folder, defer }: Site) {
  const nodes = new Set<FleetNode>();
  let started = 0;

  async function add({ role, clockShiftMs }: NodeSettings): Promise<FleetNode> {
    const name = `node-${++started}-${role}`;
    const proxies: FleetNode["proxies"] = {};
    for (const store of proxied) proxies[store] = await startProxy(urls[store], defer);
    const server = spawnHookwright(["serve"], {
      HOOKWRIGHT_PORT: "0",
      HOOKWRIGHT_ROLE: role,
      HOOKWRIGHT_MONGODB_URL: proxies.mongodb?.url ?? urls.mongodb,
      HOOKWRIGHT_REDIS_URL: proxies.redis?.url ?? urls.redis,
      HOOKWRIGHT_API_KEY: API_KEY,
      HOOKWRIGHT_ADMIN_KEY: ADMIN_KEY,
      HOOKWRIGHT_ENCRYPTION_KEY: "an encryption key for the fault harness",
      HOOKWRIGHT_ALLOW_NETWORKS: "127.0.0.0/8",
      ...(clockShiftMs && clockShiftedBy(clockShiftMs)),
    });
    endWithHarness(server.child);
    let expectedCode: number | null | undefined;
    const ended = server.exited.then((code) => {
      const { stdout, stderr } = server.output;
      writeFileSync(join(folder, `${name}.log`), stdout + stderr);
      if (code !== expectedCode) onMisconduct(`${name} exited with ${code}: ${stderr.slice(-300)}`);
      for (const line of stdout.split("\n"))
        if (line.includes('"level":"error"')) onMisconduct(`${name} logged ${line}`);
    });
    function stop(signal: "SIGTERM" | "SIGKILL"): Promise<void> {
      if (server.child.kill(signal)) expectedCode = signal === "SIGTERM" ? 0 : null;
      return ended;
    }
    defer(() => stop("SIGKILL"));

    const url = await withDeadline(server.ready(), START_MS, () => new Error(`${name} did not get ready`));
    const node: FleetNode = { role, clockShiftMs, url, proxies, stop, signal: (name) => server.child.kill(name) };
    nodes.add(node);
    void ended.then(() => nodes.delete(node));
    return node;
  }

  const workers = (): FleetNode[] => [...nodes].filter(({ role }) => role !== "api");

  async function lanesOf({ url }: FleetNode): Promise<number> {
    return Number(/^hookwright_lanes_held (\d+)/m.exec(await (await fetch(`${url}/metrics`)).text())?.[1]);
  }

  return {
    add,
    all: (): FleetNode[] => [...nodes],
    apis: (): FleetNode[] => [...nodes].filter(({ role }) => role !== "worker"),
    /** A fault that struck an idle worker would prove nothing. */
    busiestWorker: (): Promise<FleetNode> => greatest(workers(), lanesOf),
  };
}

export async function greatest<Item>(items: Item[], measure: (item: Item) => Promise<number>): Promise<Item> {
  const sizes = await Promise.all(items.map(measure));
  return items[sizes.indexOf(Math.max(...sizes))] as Item;
}
