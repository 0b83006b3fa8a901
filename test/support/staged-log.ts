// Writes history straight into the database, in the stored format: at any age, and faster than it could be sent.
import type { Db } from "mongodb";
import { type IdPrefix, newId, slotOfId, timeOfId } from "../../src/base/ids.js";
import { type Attempt, type DeliveryDoc, isUnfinished, rowsOf } from "../../src/model/delivery.js";
import type { EventDoc } from "../../src/model/event.js";
import { progressOf } from "../../src/model/event-progress.js";
import { positionCounterOf } from "../../src/store/positions.js";
import { createRollupStore, PERIODS, type StaleCell } from "../../src/store/rollups.js";

export interface StagedDelivery extends Partial<DeliveryDoc> {
  /** As the API returned it. */
  to: { id: string; url: string; application_id?: string | null };
  /** By default one, unless it is `queued`. */
  tries?: Pick<Attempt, "result" | "durationMs">[];
}

export interface Staged {
  event: EventDoc;
  rows: DeliveryDoc[];
}

const HTTP_STATUSES = { http_2xx: 200, http_3xx: 302, http_4xx: 400, http_5xx: 500 };

const idAt = (prefix: IdPrefix, time: number): string =>
  `${prefix}_${time.toString(32).padStart(10, "0")}${newId(prefix).slice(-14)}`;

function finish(row: DeliveryDoc, { to, status = "delivered", tries, ...fields }: StagedDelivery): DeliveryDoc {
  const at = timeOfId(row._id);
  const usual =
    status === "queued" ? [] : [{ result: status === "delivered" ? "http_2xx" : "http_5xx", durationMs: 40 }];
  const log = (tries ?? usual).map((attempt, index) => ({
    id: idAt("att", at + index),
    url: to.url,
    status: HTTP_STATUSES[attempt.result],
    ...attempt,
  }));
  return {
    ...row,
    ...{ status, version: log.length, attempts: log.length, log: log.length > 0 ? log : undefined },
    ...(!isUnfinished({ status }) && {
      partition: undefined,
      due: undefined,
      line: undefined,
      position: undefined,
      completedAt: at + log.length,
    }),
    ...((status === "dead" || status === "failed") && { reason: "max_retries_exceeded" }),
    ...fields,
  };
}

/** An event that was published at `at`, and its deliveries, which are `delivered` unless they say otherwise. */
export function staged(
  project: string,
  at: number,
  deliveries: StagedDelivery[],
  fields: Partial<EventDoc> = {},
): Staged {
  const _id = idAt("evt", at);
  const targets = deliveries.map(({ to }) => ({ endpoint: to.id, application: to.application_id ?? undefined }));
  const event = { _id, project, slot: slotOfId(_id), payload: Buffer.from("{}"), targets, ...fields } as EventDoc;
  const rows = Array.from(rowsOf(event), (row, index) => finish(row, deliveries[index]));
  return { event: Object.assign(event, progressOf(rows)), rows };
}

/** Leaves the roll-ups as they are. */
export async function insertStaged(db: Db, all: Staged[]): Promise<void> {
  const insert = (name: string, docs: object[]) =>
    docs.length > 0 && db.collection(name).insertMany(docs, { ignoreUndefined: true, ordered: false });
  const [events, rows] = [all.map(({ event }) => event), all.flatMap(({ rows }) => rows)];
  // Workers read a line only as far as positions have been given out.
  for (const { project, position } of events.filter((event) => event.position)) {
    await db
      .collection<{ _id: string }>("counters")
      .updateOne({ _id: positionCounterOf(project) }, { $max: { value: position } }, { upsert: true });
  }
  await Promise.all([insert("events", events), insert("deliveries", rows)]);
}

export function staleCellsOf(all: Staged[]): StaleCell[] {
  const cells = new Map<string, StaleCell>();
  for (const { _id, lane } of all.flatMap(({ rows }) => rows)) {
    const at = timeOfId(_id) - (timeOfId(_id) % PERIODS.minute);
    cells.set(`${lane} ${at}`, [lane, at]);
  }
  return [...cells.values()];
}

/** Stores them, and leaves it to a worker to roll them up. */
export async function stage(db: Db, all: Staged[]): Promise<Staged[]> {
  await insertStaged(db, all);
  await createRollupStore(db).markStale(staleCellsOf(all));
  return all;
}
