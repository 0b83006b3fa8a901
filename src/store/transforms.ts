import type { Db } from "mongodb";
import type { TransformDoc } from "../model/transform.js";
import { createRecords, type Records } from "./records.js";

export const createTransformStore = (db: Db): Records<TransformDoc> =>
  createRecords(db.collection<TransformDoc>("transforms"));
