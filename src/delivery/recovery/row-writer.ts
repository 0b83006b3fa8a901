// Stores the rows that events call for. A row's id follows from its event, so a publish, its repeat and the sweep can
// each do this, in any order.
import { clock } from "../../base/clock.js";
import type { DeliveryRow, RoutedEvent } from "../../model/delivery.js";
import { rowsOf } from "../../model/delivery.js";
import { ANY_CHANGE, type Wake } from "../../model/lane.js";
import type { Store } from "../../store/store.js";
import type { Settler } from "../outcomes/settler.js";

/** Making and encoding this many keeps the event loop for about 15 ms. */
const ROWS_PER_WRITE = 1000;

export interface Written {
  /** By event: why some row of it can never be stored. */
  refused: Map<string, Error>;
  /** Resolves once the roll-ups know of the rows, to false if that failed. */
  isNoted: Promise<boolean>;
}

/** Resolves once the rows are journaled. `versionOf` gives that of the configuration which routed an event, if it is known. */
export type RowWriter = <Event extends RoutedEvent>(
  events: Event[],
  versionOf?: (event: Event) => number | undefined,
) => Promise<Written>;

/** Of new rows in one line only the last is due: seeing that one makes the lane look at all before it. */
function parkAllButLastInLine(rows: DeliveryRow[]): void {
  const lastOfLine = new Map<string, DeliveryRow>();
  for (const row of rows) {
    if (row.line === undefined) continue;
    const before = lastOfLine.get(row.line);
    if (before) before.due = undefined;
    lastOfLine.set(row.line, row);
  }
}

interface RowWriterParts {
  deliveries: Pick<Store["deliveries"], "insert">;
  settler: Pick<Settler, "touch">;
  wake: Wake;
}

export function createRowWriter({ deliveries, settler, wake }: RowWriterParts): RowWriter {
  return async (events, versionOf) => {
    const refused = new Map<string, Error>();
    const noted: Promise<boolean>[] = [];
    /** By lane: the earliest due time of its new rows. */
    const dues = new Map<string, number>();

    async function write(rows: DeliveryRow[]): Promise<void> {
      parkAllButLastInLine(rows);
      const now = clock.now();
      for (const { lane, due } of rows) {
        // Wake-ups merge into the earliest, so the lane would not hear of a scheduled row beside one that is due.
        if (due !== undefined) dues.set(lane, due > now ? ANY_CHANGE : Math.min(due, dues.get(lane) ?? due));
      }
      for (const [{ event }, error] of await deliveries.insert(rows)) refused.set(event, error);
      noted.push(settler.touch(rows));
    }

    try {
      const rows: DeliveryRow[] = [];
      // A repeat, or the sweep, may bring them in another order than that of their lines.
      for (const event of events.toSorted((a, b) => (a.position ?? 0) - (b.position ?? 0))) {
        for (const row of rowsOf(event, versionOf?.(event)))
          if (rows.push(row) === ROWS_PER_WRITE) await write(rows.splice(0));
      }
      if (rows.length > 0) await write(rows);
    } finally {
      // Only now, since attempts would take the CPU from a caller that still waits for its answer.
      for (const [lane, due] of dues) wake(lane, due);
    }
    return { refused, isNoted: Promise.all(noted).then((results) => results.every(Boolean)) };
  };
}
