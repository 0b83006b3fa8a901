import type { FaultKind } from "./fault-kind.js";
import { LINK_FAULTS } from "./link-faults.js";
import { MONGODB_FAULTS } from "./mongodb-faults.js";
import { NODE_FAULTS } from "./node-faults.js";
import { REDIS_FAULTS } from "./redis-faults.js";

const ALL = { ...NODE_FAULTS, ...REDIS_FAULTS, ...MONGODB_FAULTS, ...LINK_FAULTS };

export type FaultName = keyof typeof ALL;

export const FAULTS: Record<FaultName, FaultKind> = ALL;
export const FAULT_NAMES = Object.keys(FAULTS) as FaultName[];
