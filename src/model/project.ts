import { clock } from "../base/clock.js";
import { DAY_MS, LIMITS } from "../base/limits.js";
import type { ConfigRecord } from "./config-record.js";
import type { RetryOverrides, SigningSecrets } from "./endpoint.js";

export const DEFAULT_PROJECT = "default";

/** Its `project` is its own id. */
export interface ProjectDoc extends ConfigRecord {
  name: string;
  region: string;
  createdAt: number;
  signing: SigningSecrets;
  retryPolicy?: RetryOverrides;
  branding?: { name?: string; logo?: string; color?: string };
  maxPayloadBytes?: number;
  requireEventTypes?: boolean;
  retentionDays?: number;
  maxAgeDays?: number;
  rateLimitPerSecond?: number;
  rateLimitBurst?: number;
  monthlyEventQuota?: number;
  isDisabled?: boolean;
  /** When `isDisabled` last changed. */
  stateSince?: number;
  /** Set until its data has been removed. */
  deletedAt?: number;
  /** The default project's: the key that HOOKWRIGHT_API_KEY stands for, and the hash that it was last given. */
  firstKey?: { id: string; hash?: string };
}

export const payloadLimitOf = (project: ProjectDoc): number => project.maxPayloadBytes ?? LIMITS.payloadBytes;
export const retentionDaysOf = (project: ProjectDoc): number => project.retentionDays ?? 30;

/** The time before which the project's finished records expire. */
export const keptSince = (project: ProjectDoc): number =>
  clock.now() - Math.min(retentionDaysOf(project), project.maxAgeDays || Number.POSITIVE_INFINITY) * DAY_MS;

/** What changed in a project's configuration. An endpoint's change includes its subscriptions. */
export type Change =
  | { kind: "endpoint" | "application" | "eventType" | "transform" | "hook"; id: string }
  | { kind: "project" }
  /** A caller has canceled or erased something, so what workers have read ahead may no longer be sent. */
  | { kind: "withdrawal" }
  | { kind: "all" };
