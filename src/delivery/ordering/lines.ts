// The rules of order. A line is the rows of one lane that share an order key, by position.
//
// - A row may be sent once every earlier row of its line is finished, or was taken by the receiver. So a line does not
//   wait for its outcomes to be stored, and after a crash it may repeat some of its last few rows.
// - A row that must wait long is parked: it loses its due time, and costs nothing until its line is read again.
// - A lane parks rows only behind a head, which is a row whose turn has come and that is marked so in the store. A
//   publisher parks new rows only before one that is due.
// - A head that finishes, and any row that is canceled, stays in its line as a leftover, and stays due. It is cleared
//   only once a later row has become the head, or the line is empty.
//
// So every line with a parked row has a due one that leads its lane to it, whichever write a crash cuts off.
import { type DeliveryRow, isUnfinished } from "../../model/delivery.js";
import type { LineChange } from "../../model/outcome.js";

/** What a lane has in memory of one line. */
export interface Line {
  /** The first row that the receiver has not taken. It is ready to be sent, or on its way. */
  current?: DeliveryRow;
  behind: DeliveryRow[];
  /** Rows that were handed out, and whose outcomes are not stored yet. */
  unrecorded: Set<DeliveryRow>;
  /** A leftover that cannot be cleared yet. */
  leftover?: DeliveryRow;
  /** Whether the store may have further rows that nothing due leads to. */
  hasMore: boolean;
}

export interface LineRead {
  /** The line's rows that came up as due. */
  noticed: DeliveryRow[];
  /** Its first rows in the store, but for those in memory. */
  first: DeliveryRow[];
  /** `whole`: no row lies beyond `first`. `noticed`: only rows behind the last that was noticed may. */
  reach: "whole" | "noticed" | "cut";
}

export interface LineContext {
  now: number;
  /** `due`: the rows before any that waits for a retry. `one`: only the first, and the others are parked. */
  keeps: "due" | "one" | "all";
  change: LineChange;
}

export const newLine = (): Line => ({ behind: [], unrecorded: new Set(), hasMore: false });

/** Whether rows behind this one may be parked. */
export const mayHideRows = (row: DeliveryRow): boolean => row.isHead === true || !isUnfinished(row);

export const isSpent = ({ current, unrecorded, hasMore }: Line): boolean =>
  !current && unrecorded.size === 0 && !hasMore;

export function rowsInMemory({ current, behind, unrecorded, leftover }: Line): DeliveryRow[] {
  return [
    ...unrecorded,
    ...(current && !unrecorded.has(current) ? [current] : []),
    ...behind,
    ...(leftover ? [leftover] : []),
  ];
}

const isWaitingForRetry = (row: DeliveryRow, now: number): boolean => row.isHead === true && (row.due ?? 0) > now;

/**
 * Takes a read of a line in. Returns the rows to keep in memory, in order, and adds to `change` what must be written so
 * that the others do not come up as due again.
 */
export function takeIn(
  line: Line,
  { noticed, first, reach }: LineRead,
  { now, keeps, change }: LineContext,
): DeliveryRow[] {
  const firstIds = new Set(first.map(({ _id }) => _id));
  const beyond = noticed.filter(({ _id }) => !firstIds.has(_id));
  const waiting = first.filter(isUnfinished);
  const stop =
    keeps === "all"
      ? -1
      : waiting.findIndex((row, at) => isWaitingForRetry(row, now) || (keeps === "one" && (at > 0 || line.current)));
  const kept = stop < 0 ? waiting : waiting.slice(0, stop);
  const head = line.current ?? waiting[0];

  const passed = [...waiting.slice(kept.length), ...beyond.filter(isUnfinished)].filter(({ due }) => due !== undefined);
  const parked = head ? passed.filter((row) => !row.isHead) : [];
  const leftovers = [line.leftover ?? [], first, beyond].flat().filter((row) => !isUnfinished(row));
  line.hasMore = stop < 0 && (reach === "cut" || (reach === "noticed" && first.some(mayHideRows)));
  const isEmpty = reach === "whole" && line.unrecorded.size === 0;
  line.leftover = head || isEmpty ? undefined : leftovers.pop();
  if (line.leftover && reach !== "whole") line.hasMore = true;

  if (head && parked.length + leftovers.length > 0) {
    // The time that it has waited behind another row does not count as time that it was due.
    if (!head.isHead) head.due = leftovers.length > 0 ? now : Math.min(head.due ?? now, now);
    head.isHead = true;
    change.heads.push(head);
  }
  for (const row of parked) change.parked.push(row);
  for (const row of leftovers) change.cleared.push(row);

  // A head's turn came once, so a row before it is a repeat, or was published at the same time. It need not wait.
  const overtakers = passed.filter((row) => row.isHead && !isWaitingForRetry(row, now));
  return [...kept, ...overtakers];
}
