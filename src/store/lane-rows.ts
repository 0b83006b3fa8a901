// Deliveries as the holder of their lane sees them.

import type { AnyBulkWriteOperation, Db, Document } from "mongodb";
import { clock } from "../base/clock.js";
import { groupBy, idsOf } from "../base/grouping.js";
import { LIMITS } from "../base/limits.js";
import { type Attempt, type DeliveryDoc, type DeliveryRow, isUnfinished } from "../model/delivery.js";
import type { Outcome } from "../model/outcome.js";
import { duplicatesIn, UNJOURNALED } from "./connection.js";

export interface LaneDue {
  lane: string;
  due: number;
}

type Write = AnyBulkWriteOperation<DeliveryDoc>;

const logging = (attempt: Attempt): Document => ({ log: { $each: [attempt], $slice: -LIMITS.loggedAttempts } });

/** Outcomes that agree in this differ only in their attempt and due time. */
const shapeOf = ({ row, attempt, status, reason, error }: Outcome): string =>
  `${row.version} ${status} ${reason} ${row.position === undefined} ${attempt === undefined} ${error}`;

/** One write for outcomes of one shape. It costs MongoDB a third of what a write for each would. */
function outcomesWrite(outcomes: [Outcome, ...Outcome[]], now: number): Write {
  const [first] = outcomes;
  const { row, attempt, status, reason } = first;
  const isOrdered = row.position !== undefined;
  const ids = outcomes.map((outcome) => outcome.row._id);
  const own = (pick: (outcome: Outcome) => unknown): Document => ({
    $arrayElemAt: [{ $literal: outcomes.map(pick) }, { $indexOfArray: [{ $literal: ids }, "$_id"] }],
  });

  const $set: Document = { status, version: row.version + 1 };
  if (attempt) {
    const log = { $concatArrays: [{ $ifNull: ["$log", []] }, own((outcome) => [outcome.attempt])] };
    Object.assign($set, { attempts: { $add: ["$attempts", 1] }, log: { $slice: [log, -LIMITS.loggedAttempts] } });
  }
  if (first.error) $set.error = { $literal: first.error };
  if (isUnfinished(first)) Object.assign($set, { due: own(({ due }) => due), position: isOrdered ? 0 : undefined });
  else if (!isOrdered) Object.assign($set, { reason, completedAt: now, due: "$$REMOVE" });
  else {
    // It stays due as a baton, so that a crash cannot make the lane forget to let the key's next row go. A row that
    // arrives with nobody out of sight behind it needs none.
    const baton = (value: unknown) => (status === "delivered" ? { $cond: ["$position", "$$REMOVE", value] } : value);
    Object.assign($set, { reason, completedAt: now, position: "$$REMOVE", baton: baton(true), due: baton("$due") });
  }
  return { updateMany: { filter: { _id: { $in: ids }, version: row.version }, update: [{ $set }], hint: "_id_" } };
}

/** What `outcomesWrite` would make of an unordered row. */
export function withOutcome(outcome: Outcome, now: number): DeliveryDoc {
  const { row, attempt, status, due, reason, error } = outcome;
  const completedAt = isUnfinished(outcome) ? undefined : now;
  const [attempts, log] = attempt ? [1, [attempt]] : [0];
  return { ...row, status, version: row.version + 1, attempts, due, reason, error, completedAt, log };
}

/** An outcome that lost to a newer decision: its attempt is still logged, and an arrival still beats a cancel. */
function lateWrites({ row: { _id }, attempt, status }: Outcome): Write[] {
  if (!attempt) return [];
  const unlogged = { _id, "log.id": { $ne: attempt.id } };
  const writes: Write[] = [
    { updateOne: { filter: unlogged, update: { $push: logging(attempt), $inc: { attempts: 1 } } } },
  ];
  if (status === "delivered") {
    writes.push({
      updateOne: { filter: { _id, status: "canceled" }, update: { $set: { status }, $inc: { version: 1 } } },
    });
  }
  return writes;
}

export function createLaneRowStore(db: Db) {
  const deliveries = db.collection<DeliveryDoc>("deliveries");

  /** One write for each version among the rows, which changes only those that still have it. */
  const whereUnchanged = (rows: DeliveryRow[], update: Document): Write[] =>
    [...groupBy(rows, (row) => row.version)].map(([version, group]) => ({
      updateMany: { filter: { _id: { $in: idsOf(group) }, version }, update, hint: "_id_" },
    }));

  return {
    /** A lane's rows that are due from `from` to `until`, the longest due first. */
    due: (
      lane: string,
      query: { from: number; until: number; except: string[]; limit: number },
    ): Promise<DeliveryRow[]> =>
      deliveries
        .find(
          { lane, due: { $gte: query.from, $lte: query.until }, _id: { $nin: query.except } },
          {
            projection: { log: 0 },
            sort: { due: 1, _id: 1 },
            limit: query.limit,
            batchSize: query.limit + 1,
            hint: "work",
          },
        )
        .toArray(),

    async nextDue(lane: string, except: string[]): Promise<number | undefined> {
      const row = await deliveries.findOne(
        { lane, due: { $gte: 0 }, _id: { $nin: except } },
        { projection: { due: 1 }, sort: { due: 1, _id: 1 }, hint: "work" },
      );
      return row?.due;
    },

    /** The earliest due time of every lane that has work and starts with `prefix`. It reads one index entry per lane. */
    lanesWithWork: (prefix = ""): AsyncIterable<LaneDue> =>
      deliveries.aggregate<LaneDue>([
        { $match: { lane: { $gt: prefix, $lt: `${prefix}\x7f` }, due: { $gte: 0 } } },
        { $sort: { lane: 1, due: 1 } },
        { $group: { _id: "$lane", due: { $first: "$due" } } },
        { $project: { _id: 0, lane: "$_id", due: 1 } },
      ]),

    /** The first row in the line of each key. A row whose turn has come sorts first, so a key has only one. */
    heads: (lane: string, orderKeys: string[]): Promise<DeliveryRow[]> =>
      deliveries
        .aggregate<DeliveryRow>([
          { $match: { lane, orderKey: { $in: orderKeys }, position: { $gte: 0 } } },
          { $sort: { lane: 1, orderKey: 1, position: 1 } },
          { $group: { _id: "$orderKey", row: { $first: "$$ROOT" } } },
          { $replaceWith: "$row" },
          { $unset: "log" },
        ])
        .toArray(),

    /**
     * Lets `heads` go, and only then takes `noticed`, the rows that pointed to their lines, out of sight. Returns false,
     * and leaves those in sight, if a head has moved on meanwhile: it may have left no baton.
     */
    async moveLines(heads: DeliveryRow[], noticed: DeliveryRow[], now: number): Promise<boolean> {
      const stillInLine = (rows: DeliveryRow[], update: Document): Write[] =>
        rows.length === 0
          ? []
          : [{ updateMany: { filter: { _id: { $in: idsOf(rows) }, position: { $gt: 0 } }, update, hint: "_id_" } }];
      const write = async (writes: Write[]): Promise<number> =>
        writes.length > 0 ? (await deliveries.bulkWrite(writes, UNJOURNALED)).matchedCount : 0;

      const letGo = stillInLine(heads, { $set: { position: 0, due: now } });
      if ((await write(letGo)) < heads.length) return false;
      const batons = noticed.filter((row) => row.baton);
      const waiting = noticed.filter((row) => !row.baton);
      const finished = batons.filter((row) => !isUnfinished(row));
      await write([
        // Again, in the same command: a failover may have taken it back, and then nothing would point to the line.
        ...letGo,
        ...stillInLine(waiting, { $unset: { due: 1 } }),
        ...whereUnchanged(finished, { $unset: { baton: 1, due: 1 } }),
        ...whereUnchanged(batons.filter(isUnfinished), { $unset: { baton: 1 } }),
      ]);
      return true;
    },

    /** Stores rows for the first time, and returns the places of those that exist already. */
    insertNew: (docs: DeliveryDoc[]): Promise<number[]> =>
      duplicatesIn(deliveries.insertMany(docs, { ordered: false })),

    async markDelivering(rows: DeliveryRow[]): Promise<void> {
      await deliveries.bulkWrite(whereUnchanged(rows, { $set: { status: "delivering" } }), UNJOURNALED);
    },

    /** Safe to repeat. */
    async record(outcomes: Outcome[]): Promise<void> {
      const now = clock.now();
      const writes = [...groupBy(outcomes, shapeOf).values()].map((alike) => outcomesWrite(alike, now));
      const { matchedCount } = await deliveries.bulkWrite(writes, { ordered: false });
      const late = matchedCount < outcomes.length ? outcomes.flatMap(lateWrites) : [];
      if (late.length > 0) await deliveries.bulkWrite(late, { ordered: false });
    },
  };
}
