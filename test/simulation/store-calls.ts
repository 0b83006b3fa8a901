// Seeded calls to the stores of rows, some with rows that were read a while ago.
import { clock } from "../../src/base/clock.js";
import { idsOf } from "../../src/base/grouping.js";
import { type DeliveryRow, isUnfinished, lineOf, PARTITIONS_OF_A_LANE } from "../../src/model/delivery.js";
import type { Outcome } from "../../src/model/outcome.js";
import type { modelRows } from "./models/store.js";
import type { Random } from "./random.js";

type Call = (stores: ReturnType<typeof modelRows>) => Promise<unknown>;

const LANES = ["prj/ep_1", "prj/ep_2"];
const LINES = LANES.flatMap((lane) => [lineOf(lane, "a"), lineOf(lane, "b")]);

export function createStoreCalls({ pick, int, chance }: Random, readAll: () => DeliveryRow[]) {
  let known: DeliveryRow[] = [];
  let made = 0;
  const aroundNow = (): number => clock.now() + int(-200, 100);
  const some = (test = (_row: DeliveryRow) => true): DeliveryRow[] => known.filter((row) => test(row) && chance(0.2));

  function newRow(): DeliveryRow {
    const lane = pick(LANES);
    const place = chance(0.7) && { line: lineOf(lane, pick(["a", "b"])), position: made };
    const _id = `dlv_${1000 + made++}`;
    const facts = { project: "prj", event: `evt_${made >> 1}`, size: 2, version: 0, attempts: 0 };
    const due = place && chance(0.4) ? undefined : aroundNow();
    return { _id, lane, ...facts, ...place, status: "queued", partition: "live", due };
  }

  function outcomeOf(row: DeliveryRow): Outcome {
    const attempt = { id: `att_${made++}`, url: "", durationMs: 1, result: "timeout" as const };
    return pick<Outcome>([
      { row, attempt, status: "delivered", keepsPlace: chance(0.2) },
      { row, attempt, status: "retrying", due: aroundNow() },
      { row, status: "queued", due: aroundNow() },
      { row, attempt, status: "dead", reason: "rejected", keepsPlace: chance(0.5) },
    ]);
  }

  const calls: Record<string, () => Call> = {
    insert() {
      const rows = [...(chance(0.3) ? some() : []), ...Array.from({ length: int(2, 6) }, newRow)];
      return ({ deliveries }) => deliveries.insert(rows);
    },
    cancel() {
      const rows = some().slice(-2);
      const which = chance(0.5) ? { ids: idsOf(rows) } : { events: rows.map(({ event }) => event) };
      return ({ deliveries }) => deliveries.cancel(which);
    },
    hasten() {
      const row = pick(known) ?? newRow();
      return ({ deliveries }) => deliveries.hasten(row);
    },
    requeue() {
      const [rows, partition] = [some((row) => !isUnfinished(row)), pick(PARTITIONS_OF_A_LANE)];
      return ({ deliveries }) => deliveries.requeue(rows, partition);
    },
    record() {
      const [all, kept] = [
        [...some(isUnfinished), ...(chance(0.2) || known.length === 0 ? [newRow()] : [])].map(outcomeOf),
        int(2, 3),
      ];
      return async ({ outcomes }) =>
        all.length > 0 && [await outcomes.record(all, kept), await outcomes.record(all, kept)];
    },
    markDelivering() {
      const rows = some(isUnfinished);
      return async ({ outcomes }) => rows.length > 0 && outcomes.markDelivering(rows);
    },
    change() {
      const changes = LINES.map((name) => ({
        heads: some(({ line }) => line === name)
          .slice(0, 1)
          .map((row) => ({ ...row, due: aroundNow() })),
        parked: some(({ line }) => line === name),
        cleared: known.filter((row) => row.line === name && !isUnfinished(row)),
      }));
      return ({ lines }) => lines.change(changes);
    },
    readLines() {
      const wants = LINES.map((name) => ({ name, limit: int(1, 5), except: idsOf(some()) }));
      const [last, line] = [int(0, 2 * made), pick(LINES)];
      return async ({ lines }) => [await lines.firstRows(wants, last), await lines.firstUnfinished(line)];
    },
    readLanes() {
      const wants = LANES.map((name) => ({ name, limit: int(1, 8), from: pick([0, aroundNow()]), except: some() }));
      const [partition, time] = [chance(0.8) ? ("live" as const) : ("background" as const), aroundNow()];
      return async ({ laneRows }) => [
        await laneRows.due(partition, wants, time),
        await laneRows.nextDue(LANES, time),
        await laneRows.allIfFew(LANES, 4 * (wants[0]?.limit ?? 1)),
        (await laneRows.pagesWithWork(partition, { after: "", before: "\x7f" }).next()).value,
      ];
    },
  };

  return (): { name: string; call: Call } => {
    if (chance(0.5)) known = readAll();
    const [name, make] = pick(Object.entries(calls));
    return { name, call: make() };
  };
}
