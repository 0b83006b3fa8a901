// What a lane's holder writes to its rows.
import type { DeliveryState } from "./delivery.js";
import { type Attempt, type DeliveryRow, type DeliveryStatus, type DlqReason, isUnfinished } from "./delivery.js";

/** What becomes of a row, and the attempt that led to it, if one was made. */
export interface Outcome {
  row: DeliveryRow;
  attempt?: Attempt;
  status: DeliveryStatus;
  /** When an unfinished row is tried next. */
  due?: number;
  reason?: DlqReason;
  error?: string;
  /** A finished row stays in its line, as a head does, until the lane has moved the line on. */
  keepsPlace?: boolean;
}

/** The fields that an outcome sets, but for the attempt's own. One that is present and undefined is removed. */
export function changesOf(outcome: Outcome, now: number): Partial<DeliveryRow> {
  const { row, attempt, status, due, reason, error, keepsPlace } = outcome;
  const changes = { status, version: row.version + 1, reason, error };
  const asHead = row.line !== undefined && { isHead: true as const };
  // The background is read whatever its rows' due times, so a row that must wait leaves it.
  const waits = (attempt !== undefined || due !== row.due) && { partition: "live" as const };
  if (isUnfinished(outcome)) return { ...changes, due, ...waits, ...asHead };
  if (asHead && keepsPlace) return { ...changes, completedAt: now, due: now, ...asHead };
  return { ...changes, completedAt: now, due: undefined, ...(asHead && { line: undefined, position: undefined }) };
}

export const rowAfter = (outcome: Outcome, now: number): DeliveryRow => ({
  ...outcome.row,
  ...changesOf(outcome, now),
  attempts: outcome.row.attempts + (outcome.attempt ? 1 : 0),
});

/** Writes to lines, which apply in this order. */
export interface LineChange {
  /** Rows that become their lines' heads, each with its due time. */
  heads: DeliveryRow[];
  /** Rows that lose their due time, and so cost nothing while they wait behind a head. */
  parked: DeliveryRow[];
  /** Finished rows that leave their lines. */
  cleared: DeliveryRow[];
}

export function stateAfter({ row, attempt, status, reason }: Outcome): DeliveryState {
  const { _id, event, lane, fanOut } = row;
  return {
    _id,
    event,
    lane,
    fanOut,
    status,
    reason,
    version: row.version + 1,
    attempts: row.attempts + (attempt ? 1 : 0),
  };
}
