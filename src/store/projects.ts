import type { Db } from "mongodb";
import type { ProjectDoc } from "../model/project.js";
import { type IdRange, readRange } from "./paging.js";
import { createRecords } from "./records.js";

export function createProjectStore(db: Db) {
  const projects = db.collection<ProjectDoc>("projects");
  return {
    ...createRecords(projects),
    /** Those with the given ids, or else all; never a deleted one. */
    among: (ids?: string[]): Promise<ProjectDoc[]> =>
      projects.find({ _id: ids && { $in: ids }, deletedAt: { $exists: false } }).toArray(),
    page: (ids: string[] | undefined, range: IdRange): AsyncIterable<ProjectDoc> =>
      readRange(projects, { _id: ids && { $in: ids }, deletedAt: { $exists: false } }, range),
    /** Deleted ones included. */
    ofRegion: (region: string): Promise<ProjectDoc[]> => projects.find({ region }).toArray(),
  };
}
