// What has changed in one project since it was last settled. It keeps as little of each row as it can, since whatever
// lives for a tenth of a second is copied by the garbage collector.
import { type DeliveryState, isUnfinished } from "../../model/delivery.js";
import type { EventProgress } from "../../model/event.js";
import { progressOf } from "../../model/event-progress.js";
import type { ProgressUpdate } from "../../store/events.js";
import { minuteOf, type StaleCell } from "../../store/rollups.js";

/** Gathers events that have the same progress, and so can share a write. */
export class ProgressUpdates {
  readonly #alike = new Map<string, ProgressUpdate>();

  add(progress: EventProgress, ...events: string[]): void {
    const key = `${progress.status} ${progress.attempts} ${progress.revision}`;
    const known = this.#alike.get(key);
    if (known) known.ids.push(...events);
    else this.#alike.set(key, { ids: events, progress });
  }

  get all(): ProgressUpdate[] {
    return [...this.#alike.values()];
  }
}

/** Whether these first outcomes, one for each of an event's targets, tell its progress without a read. */
const tellProgress = (rows: DeliveryState[]): boolean =>
  rows.every(({ version, fanOut }) => version === 1 && fanOut) &&
  // A cancel of one row settles the event too, but may have read the others before their outcomes.
  (rows.length === 1 || !rows.some(isUnfinished));

export class Unsettled {
  /** Every event that has had a row made or changed. */
  readonly events = new Set<string>();
  /** Of events whose rows have all had their first outcome. */
  readonly known = new ProgressUpdates();
  readonly #minutesByLane = new Map<string, number[]>();
  /** By event: outcomes that wait for those of its other rows. */
  readonly #partial = new Map<string, DeliveryState[]>();
  /** By event: about how many rows it has. */
  readonly #doubtful = new Map<string, number>();

  /** The row's event keeps its status. */
  addTouched({ _id, event, lane }: DeliveryState): void {
    const [minute, minutes] = [minuteOf(_id), this.#minutesByLane.get(lane)];
    if (!minutes) this.#minutesByLane.set(lane, [minute]);
    else if (!minutes.includes(minute)) minutes.push(minute);
    this.events.add(event);
  }

  /** The row is stored as given. */
  addCertain(row: DeliveryState): void {
    this.addTouched(row);
    const rows = this.#partial.get(row.event) ?? [];
    if (rows.push(row) === row.fanOut && tellProgress(rows)) {
      this.#partial.delete(row.event);
      this.known.add(progressOf(rows), row.event);
    } else if (rows.length === 1) this.#partial.set(row.event, rows);
  }

  addUncertain(row: DeliveryState): void {
    this.addTouched(row);
    this.#doubtful.set(row.event, row.fanOut ?? 1);
  }

  /** The events whose rows must be read back, with about how many each has. */
  get unknown(): Map<string, number> {
    const partial = Array.from(this.#partial, ([event, rows]): [string, number] => [event, rows[0]?.fanOut ?? 1]);
    return new Map([...partial, ...this.#doubtful]);
  }

  get cells(): StaleCell[] {
    return [...this.#minutesByLane].flatMap(([lane, minutes]) => minutes.map((minute): StaleCell => [lane, minute]));
  }
}
