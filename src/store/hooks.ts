import type { Db } from "mongodb";
import type { HookDoc } from "../model/hook.js";
import { createRecords } from "./records.js";

export function createHookStore(db: Db) {
  const hooks = db.collection<HookDoc>("hooks");
  return {
    ...createRecords(hooks),
    async projectsOf(ids: string[]): Promise<Map<string, string>> {
      const found = await hooks.find({ _id: { $in: ids } }, { projection: { project: 1 } }).toArray();
      return new Map(found.map(({ _id, project }) => [_id, project]));
    },
  };
}
