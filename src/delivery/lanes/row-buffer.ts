// The rows that a lane has read and whose outcomes are not stored yet. It does no I/O.

import { groupBy, idsOf } from "../../base/grouping.js";
import type { DeliveryRow } from "../../model/delivery.js";
import type { LineWanted } from "../../store/lines.js";
import type { LineContext } from "../ordering/lines.js";
import { isSpent, type Line, type LineRead, mayHideRows, newLine, rowsInMemory, takeIn } from "../ordering/lines.js";

/** A line's first read is short, since its head may turn out to be waiting for a retry. */
const FEW_OF_A_LINE = 8;
/** How many rows are read ahead over all lines, unless there are so many that each gets only a few. */
const ROWS_OF_ALL_LINES = 256;

/** Roughly the KiB that a row takes in memory. */
const weightOf = ({ url, unfiltered }: DeliveryRow): number =>
  1 + (((url?.length ?? 0) + 64 * (unfiltered?.length ?? 0)) >> 10);

export interface LinesWanted {
  lines: LineWanted[];
  /** The last position to read. Absent to read to the lines' ends, since rows may be parked there. */
  lastPosition?: number;
}

export class RowBuffer {
  weight = 0;
  /** Rows that were handed out, until their outcomes are stored. */
  outCount = 0;
  readonly #known = new Map<string, DeliveryRow>();
  /** Rows that may be sent now. */
  #live: DeliveryRow[] = [];
  #background: DeliveryRow[] = [];
  readonly #lines = new Map<string, Line>();
  readonly #linesRunningLow = new Set<string>();
  /** Lines that let go of rows during the read under way. That read passed over them, so what it found must wait. */
  readonly #outdatedLines = new Set<string>();
  #highestForgottenId = "";

  /** `onForgotten` hears of due rows that are no longer in memory, and so must be read again. */
  constructor(private readonly onForgotten: () => void) {}

  get first(): DeliveryRow | undefined {
    return this.#live[0] ?? this.#background[0];
  }

  get liveCount(): number {
    return this.#live.length;
  }

  get readyCount(): number {
    return this.#live.length + this.#background.length;
  }

  /** Rows that are not handed out yet. */
  get waitingCount(): number {
    return this.#known.size - this.outCount;
  }

  get isEmpty(): boolean {
    return this.#known.size === 0 && this.#lines.size === 0;
  }

  get hasLinesRunningLow(): boolean {
    return this.#linesRunningLow.size > 0;
  }

  /** Whether the row may have been in memory, and have left it. For new rows, whose ids are highest, it seldom errs. */
  mayHaveHad({ _id }: DeliveryRow): boolean {
    return _id <= this.#highestForgottenId;
  }

  /** Starts a read, and returns the rows that it must pass over. */
  beginRead(): Iterable<DeliveryRow> {
    this.#outdatedLines.clear();
    return this.#known.values();
  }

  addUnordered(row: DeliveryRow): void {
    // A retry has moved it out of the background since it was read.
    const place =
      row.partition === "live" && this.#known.has(row._id)
        ? this.#background.findIndex(({ _id }) => _id === row._id)
        : -1;
    if (place >= 0) this.#forget(this.#background.splice(place, 1)[0] as DeliveryRow);
    if (!this.#remember(row)) return;
    (row.partition === "background" ? this.#background : this.#live).push(row);
  }

  /** What to read of the lines that these due rows stand in, and of those that run low. */
  linesWanted(noticed: DeliveryRow[]): LinesWanted {
    const byLine = groupBy(noticed, ({ line }) => line as string);
    const readsToEnd = this.hasLinesRunningLow || noticed.some(mayHideRows);
    const lines = [...new Set([...byLine.keys(), ...this.#linesRunningLow])].map((name) => {
      const line = this.#lines.get(name);
      const limit = line ? this.#shareOfALine - line.behind.length : 2 * (byLine.get(name)?.length ?? 0);
      return { name, limit: Math.max(line ? 2 : FEW_OF_A_LINE, limit), except: line ? idsOf(rowsInMemory(line)) : [] };
    });
    const positions = noticed.map(({ position = 0 }) => position);
    return { lines, lastPosition: readsToEnd ? undefined : Math.max(...positions) };
  }

  /** Returns the rows that it has kept. */
  addLine(name: string, read: LineRead, context: LineContext): DeliveryRow[] {
    if (this.#outdatedLines.has(name)) {
      this.onForgotten();
      return [];
    }
    const line = this.#lines.get(name) ?? newLine();
    this.#lines.set(name, line);
    if (line.leftover) this.#forget(line.leftover);
    const isFull = line.behind.length >= 2 * this.#shareOfALine;
    const noticed = read.noticed.filter(({ _id }) => !this.#known.has(_id));
    const kept = takeIn(line, isFull ? { noticed, first: [], reach: "cut" } : { ...read, noticed }, context);
    for (const row of kept) if (this.#remember(row)) line.behind.push(row);
    if (line.leftover) this.#remember(line.leftover);
    if (line.current) this.#review(name, line);
    else this.#advance(name, line);
    return kept;
  }

  /** Puts the rows with the fewest attempts first. */
  preferUntried(): void {
    this.#live.sort((a, b) => a.attempts - b.attempts);
  }

  /** Hands out `first`. */
  take(): DeliveryRow {
    return this.#handOut((this.#live.shift() ?? this.#background.shift()) as DeliveryRow);
  }

  /** Hands out those of the ready rows that pass the test, and returns them and the others. */
  takeWhere(test: (row: DeliveryRow) => boolean): { taken: DeliveryRow[]; left: DeliveryRow[] } {
    const taken = [...this.#live, ...this.#background].filter(test);
    this.#live = this.#live.filter((row) => !test(row));
    this.#background = this.#background.filter((row) => !test(row));
    return { taken: taken.map((row) => this.#handOut(row)), left: [...this.#live, ...this.#background] };
  }

  /** Lets the next row of its line go, without waiting for the outcome to be stored. */
  passOn(row: DeliveryRow): void {
    const line = row.line === undefined ? undefined : this.#lines.get(row.line);
    if (line?.current === row) this.#advance(row.line as string, line);
  }

  /** A row that is still unfinished holds up its line, which is then left to the store. */
  recorded(row: DeliveryRow, isFinished: boolean): void {
    this.outCount--;
    this.#forget(row);
    const line = row.line === undefined ? undefined : this.#lines.get(row.line);
    if (!line) return;
    const name = row.line as string;
    line.unrecorded.delete(row);
    if (line.current !== row) this.#review(name, line);
    else if (isFinished) this.#advance(name, line);
    else {
      line.current = undefined;
      this.#outdatedLines.add(name);
      this.#dropLine(name, line);
    }
  }

  /** Forgets the rows that were read ahead. A read that is under way must be discarded. */
  drop(): void {
    const ready = [...this.#live.splice(0), ...this.#background.splice(0)];
    for (const row of ready) this.#forget(row);
    for (const [name, line] of this.#lines) {
      if (line.current && !line.unrecorded.has(line.current)) line.current = undefined;
      this.#dropLine(name, line);
    }
    if (ready.length > 0) this.onForgotten();
  }

  get #shareOfALine(): number {
    return Math.max(FEW_OF_A_LINE, Math.floor(ROWS_OF_ALL_LINES / Math.max(1, this.#lines.size)));
  }

  #remember(row: DeliveryRow): boolean {
    if (this.#known.has(row._id)) return false;
    this.#known.set(row._id, row);
    this.weight += weightOf(row);
    return true;
  }

  #forget(row: DeliveryRow): void {
    if (this.#known.delete(row._id)) this.weight -= weightOf(row);
    if (!this.mayHaveHad(row)) this.#highestForgottenId = row._id;
  }

  #handOut(row: DeliveryRow): DeliveryRow {
    this.outCount++;
    if (row.line !== undefined) this.#lines.get(row.line)?.unrecorded.add(row);
    return row;
  }

  #advance(name: string, line: Line): void {
    line.current = line.behind.shift();
    if (line.current) this.#live.push(line.current);
    this.#review(name, line);
  }

  #dropLine(name: string, line: Line): void {
    if (line.behind.length > 0 || line.hasMore) this.onForgotten();
    for (const row of line.behind.splice(0)) this.#forget(row);
    line.hasMore = false;
    this.#review(name, line);
  }

  #review(name: string, line: Line): void {
    if (line.hasMore && line.behind.length <= this.#shareOfALine / 2) this.#linesRunningLow.add(name);
    else this.#linesRunningLow.delete(name);
    if (!isSpent(line)) return;
    this.#lines.delete(name);
    if (!line.leftover) return;
    this.#forget(line.leftover);
    this.onForgotten();
  }
}
