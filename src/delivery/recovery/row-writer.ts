// Stores the rows that events call for. A row's id follows from its event, so a publish, its repeat and the sweep can
// each do this, in any order.

import { clock } from "../../base/clock.js";
import { groupBy, idsOf } from "../../base/grouping.js";
import { allOf } from "../../base/timing.js";
import type { ProjectConfig } from "../../config/project-config.js";
import type { DeliveryRow, RoutedEvent } from "../../model/delivery.js";
import { rowsOf } from "../../model/delivery.js";
import type { Offer } from "../../model/lane.js";
import { ANY_CHANGE, type Wake } from "../../model/lane.js";
import type { Store } from "../../store/store.js";
import type { Settler } from "../outcomes/settler.js";

/** Making and encoding this many keeps the event loop for about 15 ms. */
const ROWS_PER_WRITE = 1000;

export interface Written {
  /** By event: why some row of it can never be stored. */
  refused: Map<string, Error>;
  /** Resolves once the rows are durable and the roll-ups know of them, to false if either failed. */
  isNoted: Promise<boolean>;
}

/** Resolves once the rows can be read. `configOf` gives the configuration which routed an event, if it is known. */
export type RowWriter = <Event extends RoutedEvent>(
  events: Event[],
  configOf?: (event: Event) => Pick<ProjectConfig, "version" | "lastWithdrawal"> | undefined,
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

function offersOf(
  written: DeliveryRow[],
  { now, writeBegan, lastWithdrawals }: { now: number; writeBegan: number; lastWithdrawals: Map<string, number> },
): Map<string, Offer> {
  const offers = new Map<string, Offer>();
  const isReady = ({ due, configVersion }: DeliveryRow): boolean =>
    configVersion !== undefined && (due as number) <= now;
  const unparked = written.filter(({ due }) => due !== undefined);
  for (const [lane, rows] of groupBy(unparked, (row) => row.lane)) {
    const lastWithdrawal = lastWithdrawals.get(rows[0].project);
    if (lastWithdrawal !== undefined && rows.every(isReady)) offers.set(lane, { rows, writeBegan, lastWithdrawal });
  }
  return offers;
}

interface RowWriterParts {
  deliveries: Pick<Store["deliveries"], "insert" | "areStored">;
  settler: Pick<Settler, "touch">;
  wake: Wake;
}

export function createRowWriter({ deliveries, settler, wake }: RowWriterParts): RowWriter {
  const andStored = async (isTouched: Promise<boolean>, ids: string[]): Promise<boolean> =>
    (await isTouched) && deliveries.areStored(ids).catch(() => false);

  return async (events, configOf) => {
    const refused = new Map<string, Error>();
    const noted: Promise<boolean>[] = [];
    /** By lane: the earliest due time of its new rows. */
    const dues = new Map<string, number>();

    const lastWithdrawals = new Map<string, number>();
    let offers = new Map<string, Offer>();

    async function write(rows: DeliveryRow[]): Promise<void> {
      parkAllButLastInLine(rows);
      const [now, writeBegan] = [clock.now(), performance.now()];
      for (const { lane, due } of rows) {
        // Wake-ups merge into the earliest, so the lane would not hear of a scheduled row beside one that is due.
        if (due !== undefined) dues.set(lane, due > now ? ANY_CHANGE : Math.min(due, dues.get(lane) ?? due));
      }
      // The sweep makes again the rows that a crash of MongoDB takes back. A line cannot wait for that, and whoever
      // finishes another's write has no intent that would outlast it. The second wait costs 6 to 9 % of the rate.
      const journaled = rows.some(({ line, configVersion }) => line !== undefined || configVersion === undefined);
      const inserted = await deliveries.insert(rows, { journaled });
      for (const [{ event }, error] of inserted.refused) refused.set(event, error);
      // An offer must hold all of its lane's new rows.
      offers =
        inserted.areAllNew && noted.length === 0 ? offersOf(rows, { now, writeBegan, lastWithdrawals }) : new Map();
      noted.push(journaled ? settler.touch(rows) : andStored(settler.touch(rows), idsOf(rows)));
    }

    try {
      const rows: DeliveryRow[] = [];
      // A repeat, or the sweep, may bring them in another order than that of their lines.
      for (const event of events.toSorted((a, b) => (a.position ?? 0) - (b.position ?? 0))) {
        const config = configOf?.(event);
        if (config && !lastWithdrawals.has(event.project)) lastWithdrawals.set(event.project, config.lastWithdrawal);
        for (const row of rowsOf(event, config?.version))
          if (rows.push(row) === ROWS_PER_WRITE) await write(rows.splice(0));
      }
      if (rows.length > 0) await write(rows);
    } catch (error) {
      offers.clear();
      throw error;
    } finally {
      // Only now, since attempts would take the CPU from a caller that still waits for its answer.
      for (const [lane, due] of dues) wake(lane, due, offers.get(lane));
    }
    return { refused, isNoted: allOf(noted) };
  };
}
