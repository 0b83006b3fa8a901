// Everything that removes events, deliveries and whole projects. No TTL index does.
import type { Db } from "mongodb";
import { chunksOf, idsOf } from "../base/grouping.js";
import { type DeliveryDoc, type DeliveryRow, UNFINISHED } from "../model/delivery.js";
import type { EventDoc } from "../model/event.js";
import { EVENT_STATUSES } from "../model/event.js";
import { testSpaceOf } from "../model/scope.js";
import { findRange, type IdRange } from "./paging.js";

const FINISHED_EVENTS = EVENT_STATUSES.filter((status) => status !== "queued" && status !== "delivering");
const ROWS_AT_ONCE = 10_000;
const PURGED_AT_ONCE = 2000;
/** Rows come before their events, and the project itself last. */
const PROJECT_COLLECTIONS = [
  ...[
    "jobs",
    "deliveries",
    "events",
    "stale_rollups",
    "rollups",
    "subscriptions",
    "endpoints",
    "applications",
    "event_types",
  ],
  ...["transforms", "hooks", "rejected_requests", "api_keys", "tokens", "members", "audit"],
];

export function createDisposalStore(db: Db) {
  const events = db.collection<EventDoc>("events");
  const deliveries = db.collection<DeliveryDoc>("deliveries");
  const named = (name: string) => db.collection<{ _id: string }>(name);

  return {
    /** Large fan-outs end the list early, so that the rows of its events fit in memory. */
    async eventIds(project: string, which: "finished" | "all", range: IdRange): Promise<string[]> {
      const status = { $in: which === "all" ? EVENT_STATUSES : FINISHED_EVENTS };
      const found = findRange(events, { project, status }, range);
      const ids: string[] = [];
      let rows = 0;
      for await (const { _id, fanOut } of found.project<{ _id: string; fanOut: number }>({
        fanOut: { $size: "$targets" },
      })) {
        ids.push(_id);
        rows += fanOut;
        if (rows >= ROWS_AT_ONCE) break;
      }
      return ids;
    },

    /** Removes those of the rows that are finished. A dead row, or one that a line still needs, counts only if `force`. */
    async removeRows(rows: Pick<DeliveryRow, "_id">[], force: boolean): Promise<void> {
      const spared = force ? {} : { status: { $nin: [...UNFINISHED, "dead" as const] }, baton: { $exists: false } };
      for (const some of chunksOf(idsOf(rows), ROWS_AT_ONCE))
        await deliveries.deleteMany({ _id: { $in: some }, ...spared });
    },

    /** Removes those of the events that have no row left. */
    async removeEvents(ids: string[]): Promise<void> {
      const inUse = new Set(await deliveries.distinct("event", { event: { $in: ids } }));
      await events.deleteMany({ _id: { $in: ids.filter((id) => !inUse.has(id)) } });
    },

    /** Removes some of a deleted project's data. Returns true once nothing is left but its usage, which is owed. */
    async purgeSome(project: string): Promise<boolean> {
      for (const name of PROJECT_COLLECTIONS) {
        const own = { project: { $in: [project, testSpaceOf(project)] } };
        const some = await named(name)
          .find(own, { projection: { _id: 1 }, limit: PURGED_AT_ONCE })
          .toArray();
        if (some.length === 0) continue;
        await named(name).deleteMany({ _id: { $in: idsOf(some) } });
        return false;
      }
      await named("lane_health").deleteMany({ _id: { $gt: `${project}/`, $lt: `${project}0` } });
      await named("rollup_corrections").deleteMany({ _id: { $in: [project, testSpaceOf(project)] } });
      await named("change_logs").deleteOne({ _id: project });
      await named("projects").deleteOne({ _id: project });
      return true;
    },
  };
}
