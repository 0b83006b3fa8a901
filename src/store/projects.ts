import type { Db } from "mongodb";
import type { Change, ProjectDoc } from "../model/project.js";
import { type IdRange, readRange } from "./paging.js";
import { createRecords } from "./records.js";

/** A node further behind than this many changes reloads the whole project. */
const REMEMBERED_CHANGES = 256;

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
      readRange(projects, { _id: ids && { $in: ids }, deletedAt: { $exists: false } }, range),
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
