// Format 1 to 2. Only unfinished rows change.
import type { Db, Document } from "mongodb";
import { clock } from "../base/clock.js";
import { lineOf, UNFINISHED } from "../model/delivery.js";
import { POSITION_COUNTERS } from "./positions.js";

/** In format 1 a row that a job had queued was due in seconds, and so below this. */
const SECONDS_END = 1e11;
const OLD_INDEXES = ["work", "lines"];

const LINE = { $concat: ["$lane", " ", "$orderKey"] };

async function convertRows(db: Db): Promise<void> {
  const rows = db.collection<Document & { _id: string }>("deliveries");
  const unconverted = { partition: { $exists: false } };
  const inLine = { position: { $gte: 0 }, ...unconverted };
  // Position 0 stood for a line's head.
  const isHead = { $cond: [{ $eq: ["$position", 0] }, true, "$$REMOVE"] };
  await rows.updateMany(inLine, [{ $set: { partition: "live", line: LINE, isHead } }], { hint: "lines" });

  // A row with a `baton` had left its line, which had yet to move on. If it was retried since, it is outside the order.
  const batons = { due: { $gte: 0 }, baton: true };
  for await (const { lane, orderKey } of rows.find({ ...batons, status: { $in: UNFINISHED } }, { hint: "work" })) {
    const line = { line: lineOf(lane, orderKey), position: { $gte: 0 } };
    const asHead = { isHead: true, due: { $cond: ["$isHead", "$due", clock.now()] } };
    await rows.findOneAndUpdate(line, [{ $set: asHead }], { sort: { position: 1 } });
  }
  const stillInLine = { partition: "live", line: LINE, position: 0, baton: "$$REMOVE" };
  await rows.updateMany({ ...batons, status: { $nin: UNFINISHED } }, [{ $set: stillInLine }], { hint: "work" });

  const byJob = { $lt: ["$due", SECONDS_END] };
  const $set = {
    partition: { $cond: [{ $and: [byJob, { $not: "$line" }] }, "background", "live"] },
    due: { $cond: [byJob, { $multiply: ["$due", 1000] }, "$due"] },
    baton: "$$REMOVE",
  };
  const due = { due: { $gte: 0 }, $or: [unconverted, { due: { $lt: SECONDS_END } }] };
  await rows.updateMany(due, [{ $set }], { hint: "work" });
}

export async function convertFromFormat1(db: Db): Promise<void> {
  const counters = db.collection<{ _id: string; value: number }>("counters");
  const value = (await counters.findOne({ _id: "position" }))?.value ?? 0;
  for (const _id of POSITION_COUNTERS) await counters.updateOne({ _id }, { $max: { value } }, { upsert: true });
  await counters.deleteOne({ _id: "position" });

  const deliveries = db.collection("deliveries");
  const present = (await deliveries.indexes()).flatMap(({ name = "" }) => (OLD_INDEXES.includes(name) ? name : []));
  if (present.length === OLD_INDEXES.length) await convertRows(db);
  for (const name of present) await deliveries.dropIndex(name);
  // Only running nodes read it, to keep their copies of the configuration.
  if (await db.listCollections({ name: "change_logs" }).hasNext()) await db.dropCollection("change_logs");
  if (await db.collection("jobs").indexExists("unfinished")) await db.collection("jobs").dropIndex("unfinished");
}
