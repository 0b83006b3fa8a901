// The rows that stand in the lines of order keys. `delivery/ordering/lines.ts` has the rules that these writes serve.
import type { AnyBulkWriteOperation, Db, Document } from "mongodb";
import { groupBy, idsOf } from "../base/grouping.js";
import { type DeliveryDoc, type DeliveryRow, UNFINISHED } from "../model/delivery.js";
import type { LineChange } from "../model/outcome.js";
import { UNJOURNALED } from "./connection.js";
import { firstOfEach, type Wanted } from "./first-of-each.js";

export interface LineWanted extends Wanted {
  /** The line's rows that the worker has already. */
  except: string[];
}

/** What a row loses as it leaves its line. */
export const LINE_FIELDS = ["line", "position", "isHead", "due"] as const;

type Write = AnyBulkWriteOperation<DeliveryDoc>;

const STILL_WAITING = { line: { $exists: true }, status: { $in: UNFINISHED } };

const updating = (rows: DeliveryRow[], filter: Document, update: Document): Write[] =>
  rows.length === 0 ? [] : [{ updateMany: { filter: { _id: { $in: idsOf(rows) }, ...filter }, update, hint: "_id_" } }];

export type LineStore = ReturnType<typeof createLineStore>;

export function createLineStore(db: Db) {
  const deliveries = db.collection<DeliveryDoc>("deliveries");

  function findInLines(lastPosition: number, wants: LineWanted[], limit: number): Promise<DeliveryRow[]> {
    const except = wants.flatMap((want) => want.except);
    const filter = {
      line: { $in: wants.map(({ name }) => name) },
      position: { $gte: 0, $lte: lastPosition },
      _id: except.length > 0 ? { $nin: except } : undefined,
    };
    const sort = { line: 1, position: 1 } as const;
    return deliveries
      .find(filter, { projection: { log: 0 }, sort, limit, batchSize: limit + 1, hint: "by_line" })
      .toArray();
  }

  /** Durable, since a failover that took it back would leave nothing that leads to the rows behind. Returns those that are heads now. */
  async function promote(heads: DeliveryRow[]): Promise<Set<string>> {
    const ids = idsOf(heads);
    if (ids.length === 0) return new Set();
    const due = { $arrayElemAt: [heads.map((head) => head.due), { $indexOfArray: [{ $literal: ids }, "$_id"] }] };
    const $set = { isHead: true, due: { $cond: ["$isHead", "$due", due] } };
    const { matchedCount } = await deliveries.updateMany({ _id: { $in: ids }, ...STILL_WAITING }, [{ $set }], {
      hint: "_id_",
    });
    return new Set(
      matchedCount === ids.length ? ids : await deliveries.distinct("_id", { _id: { $in: ids }, isHead: true }),
    );
  }

  return {
    /**
     * By line: its first rows, in order. `lastPosition` must have been reserved before this call. A query is no
     * snapshot, and could otherwise pass a row's place just before it is stored, and then find the row behind it.
     */
    firstRows: (wants: LineWanted[], lastPosition: number): Promise<Map<string, DeliveryRow[]>> =>
      firstOfEach(
        wants,
        ({ line }: DeliveryRow) => line as string,
        (some, limit) => findInLines(lastPosition, some, limit),
      ),

    firstUnfinished: async (line: string): Promise<DeliveryRow | undefined> =>
      (await deliveries.findOne(
        { line, position: { $gte: 0 }, status: { $in: UNFINISHED } },
        { projection: { log: 0 }, sort: { position: 1 }, hint: "by_line" },
      )) ?? undefined,

    /** Says of each whether it was made. One is not if a new head has left its line meanwhile, with no leftover. */
    async change(changes: LineChange[]): Promise<boolean[]> {
      const promoted = await promote(changes.flatMap(({ heads }) => heads));
      const isSafe = changes.map(({ heads }) => heads.every(({ _id }) => promoted.has(_id)));
      const safe = changes.filter((_, index) => isSafe[index]);
      const cleared = groupBy(
        safe.flatMap((change) => change.cleared),
        ({ version }) => version,
      );
      const $unset = Object.fromEntries(LINE_FIELDS.map((field) => [field, 1]));
      const writes = [
        ...updating(
          safe.flatMap(({ parked }) => parked),
          { ...STILL_WAITING, isHead: { $exists: false } },
          { $unset: { due: 1 } },
        ),
        ...[...cleared].flatMap(([version, alike]) => updating(alike, { version }, { $unset })),
      ];
      if (writes.length > 0) await deliveries.bulkWrite(writes, UNJOURNALED);
      return isSafe;
    },
  };
}
