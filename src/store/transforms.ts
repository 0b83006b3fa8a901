import type { Db } from "mongodb";
import { type ConfigRecord, createRecords, type Records } from "./records.js";

export interface TransformDoc extends ConfigRecord {
  name: string;
  expression: string;
}

export const createTransformStore = (db: Db): Records<TransformDoc> =>
  createRecords(db.collection<TransformDoc>("transforms"));
