// Changes the roll-ups. A correction is how some lanes' minutes differ from their rows, and is added to each roll-up
// that holds those minutes. It is numbered and stored first, and a roll-up takes each number once. So a correction that
// was cut off can be applied again, and of two workers that correct a project at once, one fails.

import type { AnyBulkWriteOperation, Db } from "mongodb";
import { idsOf } from "../base/grouping.js";
import { mapInTurns } from "../base/turns.js";
import { addCounts, type Counts, failedAttemptsOf, totalOf } from "../model/counts.js";
import { DELIVERY_STATUSES } from "../model/delivery.js";
import { duplicatesIn, UNJOURNALED } from "./connection.js";
import {
  applicationOwner,
  minutesIn,
  PERIODS,
  placeInHour,
  type Rollup,
  type RollupDoc,
  rollupIdOf,
  rollupIdsOf,
  type StaleCell,
  startOf,
} from "./rollups.js";

export interface Difference {
  lane: string;
  application?: string;
  minute: number;
  /** What to add. */
  counts: Counts;
  latest: number;
}

/** All the differences of a correction lie in one hour. */
interface CorrectionDoc {
  /** The project. */
  _id: string;
  number: number;
  /** Set until the correction has been applied in full. */
  pending?: Difference[];
}

/** What a correction adds to one owner's hour and day. */
interface Addition {
  lane?: { application?: string };
  counts: Counts;
  minutes: Map<number, Counts>;
  latest: number;
}

type Write = AnyBulkWriteOperation<RollupDoc>;

const HAS_NO_ROWS = { $nor: DELIVERY_STATUSES.map((status) => ({ [`counts.status:${status}`]: { $gt: 0 } })) };

async function additionsOf(project: string, differences: Difference[]): Promise<Map<string, Addition>> {
  const additions = new Map<string, Addition>();
  await mapInTurns(project, differences, ({ lane, application, minute, counts, latest }) => {
    const place = placeInHour(minute);
    for (const owner of application ? [lane, applicationOwner(project, application), project] : [lane, project]) {
      const sum: Addition = additions.get(owner) ?? { counts: {}, minutes: new Map(), latest };
      if (owner === lane) sum.lane = { application };
      addCounts(sum.counts, counts);
      sum.minutes.set(place, addCounts(sum.minutes.get(place) ?? {}, counts));
      sum.latest = Math.max(sum.latest, latest);
      additions.set(owner, sum);
    }
  });
  return additions;
}

function incrementsOf({ lane, counts, minutes }: Addition, period: "hour" | "day"): Record<string, number> {
  const increments: Record<string, number> = lane ? { "lane.failures": failedAttemptsOf(counts) } : {};
  for (const [name, count] of Object.entries(counts)) increments[`counts.${name}`] = count as number;
  for (const [place, own] of period === "hour" ? minutes : []) {
    for (const [name, count] of Object.entries(own)) increments[`minutes.${place}.${name}`] = count as number;
    const failures = lane && failedAttemptsOf(own);
    if (failures) increments[`lane.failuresByMinute.${place}`] = failures;
  }
  return increments;
}

export function createRollupCorrectionStore(db: Db) {
  const rollups = db.collection<RollupDoc>("rollups");
  const corrections = db.collection<CorrectionDoc>("rollup_corrections");

  async function removeEmpty(ids: string[], correction: number): Promise<void> {
    const options = { projection: { owner: 1, period: 1, at: 1 }, hint: "_id_" };
    const empty = await rollups.find({ _id: { $in: ids }, correction, ...HAS_NO_ROWS }, options).toArray();
    if (empty.length === 0) return;
    const minuteDocs = empty.flatMap(({ owner, period, at }) =>
      period === "hour" ? rollupIdsOf(owner, "minute", at, at + PERIODS.hour) : [],
    );
    const filters = [...minuteDocs, { _id: { $in: idsOf(empty) }, correction }];
    await rollups.bulkWrite(filters.map((filter) => ({ deleteMany: { filter, hint: "_id_" } })));
  }

  async function apply(project: string, correction: number, differences: Difference[]): Promise<void> {
    const time = differences[0]?.minute ?? 0;
    const shrunk: string[] = [];
    const writes = await mapInTurns(project, [...(await additionsOf(project, differences))], ([owner, addition]) =>
      (["hour", "day"] as const).map((period): Write => {
        const key = { owner, period, at: startOf(period, time) };
        const _id = rollupIdOf(key);
        const newRows = totalOf(addition.counts, "status");
        if (newRows < 0) shrunk.push(_id);
        const update = {
          $inc: incrementsOf(addition, period),
          $max: { latest: addition.latest },
          $set: { correction },
          $setOnInsert: { ...key, project, "lane.application": addition.lane?.application },
        };
        // One that gains no rows exists, unless this very correction has emptied and removed it.
        const filter = { _id, correction: { $not: { $gte: correction } } };
        return { updateOne: { filter, update, upsert: newRows > 0, hint: "_id_" } };
      }),
    );
    // A duplicate is a roll-up that has this correction already. The write is durable, since nothing would mend a half.
    await duplicatesIn(rollups.bulkWrite(writes.flat(), { ordered: false }));
    if (shrunk.length > 0) await removeEmpty(shrunk, correction);
    await corrections.updateOne({ _id: project, number: correction }, { $unset: { pending: 1 } }, UNJOURNALED);
  }

  return {
    /** Finishes a correction that was cut off, and returns the number of the project's latest. */
    async resume(project: string): Promise<number> {
      const { number = 0, pending } = (await corrections.findOne({ _id: project })) ?? {};
      if (pending) await apply(project, number, pending);
      return number;
    },

    /** What the roll-ups say of some lanes' minutes, all in one hour. */
    async read(stale: StaleCell[]): Promise<Rollup[]> {
      const hours = stale.map(([owner, at]) => rollupIdOf({ owner, period: "hour", at: startOf("hour", at) }));
      const minutes = stale.map(([owner, at]) => rollupIdOf({ owner, period: "minute", at }));
      const projection = {
        ...{ owner: 1, period: 1, at: 1, latest: 1, "lane.application": 1 },
        ...Object.fromEntries(stale.map(([, at]) => [`minutes.${placeInHour(at)}`, 1])),
        counts: { $cond: [{ $eq: ["$period", "minute"] }, "$counts", "$$REMOVE"] },
      };
      const ids = [...new Set(hours), ...minutes];
      return minutesIn(await rollups.find({ _id: { $in: ids } }, { projection, batchSize: ids.length }).toArray());
    },

    /** Makes the correction that follows number `after`, and fails if another worker has. Returns its number. */
    async correct(project: string, after: number, pending: Difference[]): Promise<number> {
      const number = after + 1;
      const { matchedCount, upsertedCount } = await corrections.updateOne(
        { _id: project, number: after },
        { $set: { number, pending } },
        { upsert: after === 0 },
      );
      if (matchedCount + upsertedCount === 0) throw new Error("another worker has changed the project's roll-ups");
      await apply(project, number, pending);
      return number;
    },

    /** Sets a roll-up to the sum of its narrower ones. Only for mending what release 0.1.0 left half done. */
    async overwrite(project: string, sums: Rollup[]): Promise<void> {
      const writes = sums.map(({ lane, ...sum }): Write => {
        const filter = { _id: rollupIdOf(sum) };
        if (totalOf(sum.counts, "status") === 0) return { deleteOne: { filter } };
        const $set = { ...sum, project, "lane.application": lane?.application, "lane.failures": lane?.failures };
        return { updateOne: { filter, update: { $set }, upsert: true } };
      });
      await rollups.bulkWrite(writes, { ordered: false });
    },
  };
}
