import type { Attempt, DeliveryRow, DeliveryStatus, DlqReason } from "./delivery.js";

/** What becomes of a row, and the attempt that led to it, if one was made. */
export interface Outcome {
  row: DeliveryRow;
  attempt?: Attempt;
  status: DeliveryStatus;
  /** When an unfinished row is tried next. */
  due?: number;
  reason?: DlqReason;
  error?: string;
}
