import { FAULTS, type FaultName, isHostileTenant, partsOf } from "./faults/catalogue.js";
import { createRandom } from "./random.js";
import type { Layout, Topology } from "./stage/stage.js";

export interface Plan {
  seed: number;
  topology: Topology;
  layout: Layout;
  faults: FaultName[];
  /** The fewest that must be acknowledged. */
  events: number;
  perSecond: number;
}

/** Twenty seeds come to half a million. */
export const EVENTS_PER_SEED = 29_500;
/** The rate of publishing is such that the events take this long. */
const TRAFFIC_SECONDS = 45;
/** Fewer events than this rate allows make a seed shorter: it ends with its faults. */
const LEAST_PER_SECOND = 150;
/** A hostile tenant takes about half of its seed's time, in which few events are published. */
const HOSTILE_SEED_SHARE = 0.5;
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
  ["single", "separate", "api-kill", "api-sigterm", "nodes-added-removed"],
  ["single", "combined", "worker-freeze", "redis-restart"],
  ["single", "combined", "redis-cut", "mongodb-stall"],
  ["single", "separate", "redis-stall", "mongodb-stall+api-kill"],
  ["single", "combined", "redis-old-snapshot", "redis-out-of-memory"],
  ["replica-set", "separate", "primary-freeze", "primary-kill+api-kill"],
  ["sentinel", "separate", "sentinel-master-freeze", "api-sigterm"],
  ["cluster", "separate", "cluster-master-freeze", "worker-kill+redis-emptied"],
  ["single", "separate", "clock-skew", "worker-freeze"],
  ["replica-set", "combined", "primary-step-down", "worker-kill+redis-emptied"],
  ["sentinel", "combined", "sentinel-failover+worker-kill", "mongodb-kill"],
  ["cluster", "combined", "hostile-hanging-urls", "rolling-restart"],
  ["single", "separate", "hostile-fan-out", "hostile-filters"],
  ["single", "combined", "mongodb-cut", "mongodb-stall+worker-kill"],
  ["single", "combined", "hostile-headers", "hostile-unread-streams"],
  ["single", "combined", "clock-skew", "mongodb-cut+redis-emptied"],
];

/** Throws if a fault cannot be staged in the seed's scenario. */
export function planOf(seed: number, { faults: only, events = EVENTS_PER_SEED }: Overrides = {}): Plan {
  const [topology, layout, ...own] = SCENARIOS[(seed - 1) % SCENARIOS.length] as (typeof SCENARIOS)[number];
  const shuffled = createRandom(`${seed} plan`).shuffled(own);
  // A hostile tenant comes first, since the recovery from another fault would excuse what it does.
  const faults = only ?? shuffled.sort((a, b) => Number(isHostileTenant(b)) - Number(isHostileTenant(a)));
  for (const name of faults.flatMap(partsOf)) {
    const needs = FAULTS[name];
    if (needs.topologies?.includes(topology) === false || (needs.layout ?? layout) !== layout)
      throw new Error(`seed ${seed} (${topology}, ${layout} roles) cannot stage ${name}`);
  }
  const share = topology === "replica-set" ? REPLICA_SET_SHARE : 1;
  return {
    seed,
    topology,
    layout,
    faults,
    events: Math.ceil(events * share * (faults.some(isHostileTenant) ? HOSTILE_SEED_SHARE : 1)),
    perSecond: share * Math.max(events / TRAFFIC_SECONDS, LEAST_PER_SECOND),
  };
}
