// Models `src/store/outcomes.ts`.
import { clock } from "../../../src/base/clock.js";
import { LIMITS } from "../../../src/base/limits.js";
import { type DeliveryDoc, type DeliveryRow, isUnfinished } from "../../../src/model/delivery.js";
import { changesOf, type Outcome } from "../../../src/model/outcome.js";
import type { OutcomeStore } from "../../../src/store/outcomes.js";
import type { Trip } from "../link.js";
import { OUT_OF_LINE, type RowTable } from "./row-table.js";

const isUnchanged = (row: DeliveryDoc, given: DeliveryRow): boolean => row.version === given.version;

const logging = ({ attempts, log = [] }: DeliveryDoc, { attempt }: Outcome, kept: number): Partial<DeliveryDoc> =>
  attempt ? { attempts: attempts + 1, log: [...log, attempt].slice(-kept) } : {};

export function modelOutcomes(table: RowTable, trip: Trip): OutcomeStore {
  function apply(outcome: Outcome, now: number, kept: number): number {
    const changes = changesOf(outcome, now);
    return table.update(table.stored([outcome.row], isUnchanged), (row) => {
      const { line, position, due } = row;
      const place = "line" in changes && (row.isHead ? { line, position, due } : OUT_OF_LINE);
      return { ...changes, ...place, ...logging(row, outcome, kept) };
    });
  }

  function applyLate(outcome: Outcome, now: number, kept: number): void {
    const isUnlogged = ({ log }: DeliveryDoc) => outcome.attempt && !log?.some(({ id }) => id === outcome.attempt?.id);
    table.update(table.stored([outcome.row], isUnlogged), (row) => ({
      ...logging(row, outcome, kept),
      ...(outcome.status === "delivered" &&
        (row.status === "canceled" || isUnfinished(row)) && {
          status: "delivered",
          version: row.version + 1,
          completedAt: now,
          due: row.line ? now : undefined,
        }),
    }));
  }

  return {
    async record(outcomes, kept = LIMITS.loggedAttempts) {
      const now = clock.now();
      const matched = await trip(() => outcomes.filter((outcome) => apply(outcome, now, kept)).length, outcomes.length);
      if (matched === outcomes.length) return true;
      await trip(() => outcomes.map((outcome) => applyLate(outcome, now, kept)));
      return false;
    },

    areCurrent: (rows) => trip(() => rows.map((row) => table.stored([row], isUnchanged).length > 0)),

    async markDelivering(rows) {
      await trip(() => table.update(table.stored(rows, isUnchanged), () => ({ status: "delivering" })));
    },
  };
}
