import { FAULTS, type FaultName } from "./faults/catalogue.js";
import { createRandom } from "./random.js";
import type { Layout, Topology } from "./stage/stage.js";

export interface Plan {
  seed: number;
  topology: Topology;
  layout: Layout;
  faults: FaultName[];
  /** The fewest that must be acknowledged. */
  events: number;
}

/** Twenty seeds come to half a million. */
export const EVENTS_PER_SEED = 27_000;
/** A replica set does every write three times on the one machine. */
const REPLICA_SET_SHARE = 0.55;

export interface Overrides {
  faults?: FaultName[];
  events?: number;
}

/** Any twenty seeds in a row run each of these once. The seed decides the order, the victims and the durations. */
const SCENARIOS: [Topology, Layout, ...FaultName[]][] = [
  ["single", "combined", "worker-kill", "redis-emptied", "mongodb-kill", "worker-sigterm"],
  ["replica-set", "combined", "primary-kill", "primary-step-down", "redis-emptied"],
  ["sentinel", "combined", "sentinel-failover", "sentinel-switchover", "worker-sigterm"],
  ["cluster", "combined", "cluster-failover", "cluster-switchover", "redis-emptied"],
  ["single", "separate", "api-kill", "api-sigterm", "worker-kill", "nodes-added-removed"],
  ["single", "combined", "worker-freeze", "redis-restart", "rolling-restart"],
  ["single", "combined", "redis-cut", "mongodb-stall", "clock-skew"],
  ["single", "separate", "redis-stall", "mongodb-cut", "api-kill"],
  ["single", "combined", "redis-old-snapshot", "redis-out-of-memory", "worker-sigterm"],
  ["replica-set", "separate", "primary-freeze", "api-kill", "worker-sigterm"],
  ["sentinel", "separate", "sentinel-master-freeze", "nodes-added-removed", "api-sigterm"],
  ["cluster", "separate", "cluster-master-freeze", "worker-kill", "api-kill"],
  ["single", "separate", "clock-skew", "worker-freeze", "redis-emptied"],
  ["replica-set", "combined", "primary-step-down", "worker-kill", "redis-restart"],
  ["sentinel", "combined", "sentinel-switchover", "mongodb-kill", "redis-out-of-memory"],
  ["cluster", "combined", "cluster-switchover", "worker-freeze", "rolling-restart"],
  ["single", "separate", "rolling-restart", "mongodb-kill", "redis-cut"],
  ["single", "combined", "mongodb-cut", "redis-stall", "worker-kill"],
  ["single", "separate", "redis-old-snapshot", "mongodb-stall", "api-sigterm"],
  ["single", "combined", "clock-skew", "worker-kill", "mongodb-kill"],
];

/** Throws if a fault cannot be staged in the seed's scenario. */
export function planOf(seed: number, { faults: only, events = EVENTS_PER_SEED }: Overrides = {}): Plan {
  const [topology, layout, ...own] = SCENARIOS[(seed - 1) % SCENARIOS.length] as (typeof SCENARIOS)[number];
  const faults = only ?? createRandom(`${seed} plan`).shuffled(own);
  for (const name of faults) {
    const needs = FAULTS[name];
    if (needs.topologies?.includes(topology) === false || (needs.layout ?? layout) !== layout)
      throw new Error(`seed ${seed} (${topology}, ${layout} roles) cannot stage ${name}`);
  }
  return {
    seed,
    topology,
    layout,
    faults,
    events: Math.ceil(events * (topology === "replica-set" ? REPLICA_SET_SHARE : 1)),
  };
}
