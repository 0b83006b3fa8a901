// One `serve` as several processes. Each is a whole node; the first process only runs the local engines, hands out
// connections, and replaces a node that dies.
import cluster, { type Worker } from "node:cluster";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { AggregatorRegistry } from "prom-client";
import { describeError, StartupError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import type { Settings } from "./settings.js";
import { type Node, startNode } from "./start-node.js";
import type { StoreAccess } from "./stores.js";

const RESTART_AFTER_MS = 1000;

type Greeting = Omit<Node, "stop">;
type ToLeader = { wants: "orders" | "metrics" } | { ready: Greeting } | { failure: string };
type ToMember = { orders: { access: StoreAccess; greets: boolean } } | { metrics: string | null };

/** The keys travel over the channel, so that they stand in no process's arguments or environment. */
export async function leadGroup({ processes }: Settings, access: StoreAccess, log: Logger): Promise<Node> {
  const registry = new AggregatorRegistry();
  let stopping = false;

  async function replace(code: number | null, signal: string | null): Promise<void> {
    await sleep(RESTART_AFTER_MS);
    if (stopping) return;
    log.warn({ code, signal }, "a process has ended, and another takes its place");
    await fork(false).catch(() => replace(null, null));
  }

  function fork(greets: boolean): Promise<Greeting> {
    const member = cluster.fork();
    const tell = (message: ToMember) => member.send(message, () => {});
    return new Promise((resolve, reject) => {
      member.on("error", () => {}).once("exit", () => reject(new StartupError("a process ended as it started")));
      member.on("message", async (message: ToLeader) => {
        if ("failure" in message) reject(new StartupError(message.failure));
        else if ("ready" in message) {
          member.once("exit", replace);
          resolve(message.ready);
        } else if (message.wants === "orders") tell({ orders: { access, greets } });
        else if (message.wants === "metrics") tell({ metrics: await registry.clusterMetrics().catch(() => null) });
      });
    });
  }

  const [greeting] = await Promise.all([fork(true), ...Array.from({ length: processes - 1 }, () => fork(false))]);
  return {
    ...greeting,
    async stop() {
      stopping = true;
      const members = Object.values(cluster.workers ?? {}).filter((member) => member && !member.isDead()) as Worker[];
      for (const member of members) member.process.kill("SIGTERM");
      await Promise.all(members.map((member) => once(member.process, "exit")));
    },
  };
}

function ask<Name extends "orders" | "metrics">(wants: Name): Promise<Extract<ToMember, Record<Name, unknown>>[Name]> {
  return new Promise((resolve) => {
    process.on("message", function hear(message: Extract<ToMember, Record<Name, unknown>>) {
      if (!(wants in message)) return;
      process.off("message", hear);
      resolve(message[wants]);
    });
    process.send?.({ wants } satisfies ToLeader);
  });
}

/** The process ends by itself if the leader does. */
export async function joinGroup(settings: Settings, log: Logger): Promise<Node> {
  const { access, greets } = await ask("orders");
  try {
    const { stop, ...greeting } = await startNode(settings, access, log, {
      greets,
      shareMetrics({ registry }) {
        AggregatorRegistry.setRegistries(registry);
        // Making one is what lets this process answer the leader's.
        new AggregatorRegistry();
        return async () => (await ask("metrics")) ?? Promise.reject(new Error("a process did not answer"));
      },
    });
    log.info("joined");
    process.send?.({ ready: greeting } satisfies ToLeader);
    return { ...greeting, stop };
  } catch (error) {
    await new Promise((sent) => process.send?.({ failure: describeError(error) } satisfies ToLeader, sent));
    process.exit(1);
  }
}
