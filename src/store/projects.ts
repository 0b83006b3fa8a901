import type { Db } from "mongodb";
import type { SigningSecrets } from "./endpoints.js";
import { type ConfigRecord, createRecords } from "./records.js";

export const DEFAULT_PROJECT = "default";

/** A node further behind than this many changes reloads the whole project. */
const REMEMBERED_CHANGES = 256;

/** Its `project` is its own id. */
export interface ProjectDoc extends ConfigRecord {
  signing: SigningSecrets;
  /** The id of the key that the project was created with. */
  firstKey: string;
}

/** What changed in a project's configuration: an endpoint with its subscriptions, or the project itself. */
export type Change = { kind: "endpoint"; id: string } | { kind: "project" };

export interface ChangeLog {
  _id: string;
  /** How many changes there have been. */
  count: number;
  /** The latest of them, oldest first. */
  latest: Change[];
}

export function createProjectStore(db: Db) {
  const changeLogs = db.collection<ChangeLog>("change_logs");
  return {
    ...createRecords(db.collection<ProjectDoc>("projects")),
    async logChange(project: string, change: Change): Promise<void> {
      await changeLogs.updateOne(
        { _id: project },
        { $inc: { count: 1 }, $push: { latest: { $each: [change], $slice: -REMEMBERED_CHANGES } } },
        { upsert: true },
      );
    },
    async changeCounts(projects: string[]): Promise<Map<string, number>> {
      const logs = await changeLogs.find({ _id: { $in: projects } }, { projection: { count: 1 } }).toArray();
      return new Map(logs.map(({ _id, count }) => [_id, count]));
    },
    changeLog: async (project: string): Promise<ChangeLog> =>
      (await changeLogs.findOne({ _id: project })) ?? { _id: project, count: 0, latest: [] },
  };
}
