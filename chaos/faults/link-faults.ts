import { setTimeout as sleep } from "node:timers/promises";
import type { StoreName } from "../stage/fleet.js";
import type { LinkState } from "../stage/proxy.js";
import type { FaultKind } from "./fault-kind.js";

/** Parts either the busiest worker or every node from a store, for less than a lease or for more. */
const linkFault = (store: StoreName, state: LinkState): FaultKind => ({
  // A worker without MongoDB keeps its lanes, and its outcomes until it can record them.
  harm: store === "redis" ? "lost-leases" : "delayed-writes",
  topologies: store === "redis" ? ["single", "replica-set"] : ["single", "sentinel", "cluster"],
  proxied: store,
  async strike({ fleet, random, during }) {
    const nodes = random.pick([fleet.all(), [await fleet.busiestWorker()]]);
    await during(async () => {
      for (const { proxies } of nodes) proxies[store]?.set(state);
      await sleep(random.between(4000, 13_000));
      for (const { proxies } of nodes) proxies[store]?.set("open");
    });
  },
});

export const LINK_FAULTS = {
  "redis-cut": linkFault("redis", "cut"),
  "redis-stall": linkFault("redis", "stalled"),
  "mongodb-cut": linkFault("mongodb", "cut"),
  "mongodb-stall": linkFault("mongodb", "stalled"),
};
