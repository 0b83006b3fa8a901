import type { Db } from "mongodb";
import { LIMITS } from "../base/limits.js";
import type { RetryOverrides, SigningSecrets } from "./endpoints.js";
import { findRange, type IdRange } from "./paging.js";
import { type ConfigRecord, createRecords } from "./records.js";

export const DEFAULT_PROJECT = "default";

/** A node further behind than this many changes reloads the whole project. */
const REMEMBERED_CHANGES = 256;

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

/** What changed in a project's configuration. An endpoint's change includes its subscriptions. */
export type Change =
  | { kind: "endpoint" | "application" | "eventType" | "transform" | "hook"; id: string }
  | { kind: "project" }
  | { kind: "all" };

export interface ChangeLog {
  _id: string;
  /** How many changes there have been. */
  count: number;
  /** The latest of them, oldest first. */
  latest: Change[];
}

export function createProjectStore(db: Db) {
  const projects = db.collection<ProjectDoc>("projects");
  const changeLogs = db.collection<ChangeLog>("change_logs");
  return {
    ...createRecords(projects),
    /** Those with the given ids, or else all; never a deleted one. */
    among: (ids?: string[]): Promise<ProjectDoc[]> =>
      projects.find({ _id: ids && { $in: ids }, deletedAt: { $exists: false } }).toArray(),
    page: (ids: string[] | undefined, range: IdRange): AsyncIterable<ProjectDoc> =>
      findRange(projects, { _id: ids && { $in: ids }, deletedAt: { $exists: false } }, range),
    /** Deleted ones included. */
    ofRegion: (region: string): Promise<ProjectDoc[]> => projects.find({ region }).toArray(),
    async logChange(project: string, change: Change): Promise<void> {
      await changeLogs.updateOne(
        { _id: project },
        { $inc: { count: 1 }, $push: { latest: { $each: [change], $slice: -REMEMBERED_CHANGES } } },
        { upsert: true },
      );
    },
    async changeCounts(ids: string[]): Promise<Map<string, number>> {
      const logs = await changeLogs.find({ _id: { $in: ids } }, { projection: { count: 1 } }).toArray();
      return new Map(logs.map(({ _id, count }) => [_id, count]));
    },
    changeLog: async (project: string): Promise<ChangeLog> =>
      (await changeLogs.findOne({ _id: project })) ?? { _id: project, count: 0, latest: [] },
  };
}
