import type { FaultKind } from "./fault-kind.js";
import { LINK_FAULTS } from "./link-faults.js";
import { MONGODB_FAULTS } from "./mongodb-faults.js";
import { NODE_FAULTS } from "./node-faults.js";
import { REDIS_FAULTS } from "./redis-faults.js";
import { TENANT_FAULTS } from "./tenant-faults.js";

const SINGLES = { ...NODE_FAULTS, ...REDIS_FAULTS, ...MONGODB_FAULTS, ...LINK_FAULTS, ...TENANT_FAULTS };

export type SingleFaultName = keyof typeof SINGLES;

/** The second strikes while the first lasts. Each pair leaves a worker and an API node running. */
const PAIRS = [
  "worker-kill+redis-emptied",
  "sentinel-failover+worker-kill",
  "mongodb-stall+api-kill",
  "mongodb-stall+worker-kill",
  "mongodb-cut+redis-emptied",
  "primary-kill+api-kill",
] as const satisfies `${SingleFaultName}+${SingleFaultName}`[];

export type FaultName = SingleFaultName | (typeof PAIRS)[number];

export const FAULTS: Record<SingleFaultName, FaultKind> = SINGLES;
export const FAULT_NAMES = [...Object.keys(FAULTS), ...PAIRS] as FaultName[];

/** The two faults of a pair, or else the fault itself. */
export const partsOf = (name: FaultName) => name.split("+") as SingleFaultName[];

export const isHostileTenant = (name: FaultName): boolean => name in TENANT_FAULTS;
