// Reads a lane's due rows ahead of their attempts, and keeps each order key's line moving.
//
// An ordered row is not attempted until it is first in its key's line. Until then it has no due time, so a long
// line costs nothing. Two kinds of due row only point to a line: a new row, and the baton that a row leaves as it
// finishes. On seeing either, the feed lets the line's head go. Both are stored, so a crash forgets neither. A new
// row that is its line's head goes as it is, with no write, until another is seen behind it.
import { clock } from "../../base/clock.js";
import { groupBy } from "../../base/grouping.js";
import { awaitsItsTurn, BACKGROUND_END, type DeliveryRow, dueTime } from "../../model/delivery.js";
import type { Store } from "../../store/store.js";

/** A row that was read longer ago than this is read again before it is sent: it may have been canceled. */
export const ROW_FRESH_MS = 250;

const MIN_READ = 8;
const MAX_READ = 256;
const MAX_HANDED = 1024;

const pointsToLine = (row: DeliveryRow): boolean => awaitsItsTurn(row) || row.baton === true;

const isBackground = ({ due = BACKGROUND_END }: DeliveryRow): boolean => due < BACKGROUND_END;

export class LaneFeed {
  /** Whether the store may hold due rows that the feed does not. */
  hasUnread = true;
  private ready: { row: DeliveryRow; readAt: number }[] = [];
  /** Rows that were handed out, until their outcome is recorded. */
  private readonly taken = new Set<string>();
  /** Rows whose events this process is storing, and which it will hand over itself. */
  private readonly expected = new Set<string>();
  /** While a read is under way: rows that were announced after it was sent. */
  private unexcluded?: Set<string>;
  /** Whether older rows are known to wait in the store. */
  private hasBacklog = false;
  /** Whether rows that a job has queued may wait in the store. */
  private hasBackground = false;
  private drops = 0;
  private readSize = 32;

  constructor(
    private readonly lane: string,
    private readonly rows: Store["laneRows"],
  ) {}

  get takenCount(): number {
    return this.taken.size;
  }

  get isLow(): boolean {
    return this.ready.length <= this.readSize / 2;
  }

  get readyCount(): number {
    return this.ready.length;
  }

  get first(): DeliveryRow | undefined {
    return this.ready[0]?.row;
  }

  /**
   * Reads more rows, and returns those that may be attempted. One read runs at a time. `mayGoOn` is asked once the
   * rows are in; if it says no, no line moves and nothing is kept.
   */
  async read(until: number, mayGoOn: () => Promise<boolean>): Promise<DeliveryRow[]> {
    const began = performance.now();
    const { readSize: limit, drops } = this;
    this.hasUnread = false;
    const announced = new Set<string>();
    this.unexcluded = announced;
    const found = await this.fetch(until, limit).finally(() => {
      this.unexcluded = undefined;
    });
    const due = found.filter(({ _id }) => !announced.has(_id));
    if (found.length === limit) {
      this.hasUnread = true;
      if (this.ready.length === 0) this.readSize = Math.min(MAX_READ, limit * 2);
    }
    if (!(await mayGoOn())) {
      this.hasUnread = true;
      return [];
    }
    const noticed = due.filter(pointsToLine);
    const rows = due.filter((row) => !pointsToLine(row));
    if (noticed.length > 0) rows.push(...(await this.moveLines(noticed)));
    // The query passed over the rows that were dropped meanwhile, and these must not overtake them.
    if (this.drops !== drops) {
      this.hasUnread = true;
      this.hasBackground ||= rows.some(isBackground);
      return [];
    }
    // Rows from a slow store would be stale on arrival, and the lane would starve.
    const readAt = Math.max(began, performance.now() - ROW_FRESH_MS / 2);
    for (const row of rows) this.ready.push({ row, readAt });
    return rows;
  }

  /** Keeps reads away from new rows that will be handed over. False if they would have to queue behind others. */
  expect(rows: DeliveryRow[]): boolean {
    if (this.ready.length + this.expected.size + rows.length > MAX_HANDED || this.hasBacklog) return false;
    for (const { _id } of rows) {
      this.expected.add(_id);
      this.unexcluded?.add(_id);
    }
    return true;
  }

  /** Takes some of the expected rows as if it had read them. The others will not come this way. */
  receive(expected: DeliveryRow[], arrived: DeliveryRow[]): void {
    const readAt = performance.now();
    for (const { _id } of expected) this.expected.delete(_id);
    for (const row of arrived) this.ready.push({ row, readAt });
  }

  /** Puts the rows with the fewest attempts first, so that one bad payload is not the probe every time. */
  preferUntried(): void {
    this.ready.sort((a, b) => a.row.attempts - b.row.attempts);
  }

  /** Returns whether it has dropped the rows. */
  dropIfStale(): boolean {
    const isStale = this.ready[0] !== undefined && performance.now() - this.ready[0].readAt > ROW_FRESH_MS;
    if (!isStale) return false;
    this.readSize = Math.max(MIN_READ, Math.floor(this.readSize / 2));
    this.drop();
    return true;
  }

  /** Hands out `first`, unless it has gone stale. */
  take(): DeliveryRow | undefined {
    const row = this.dropIfStale() ? undefined : this.ready.shift()?.row;
    if (row) this.taken.add(row._id);
    return row;
  }

  /** Hands out the rows that pass the test, and returns the others to the store. */
  takeWhere(test: (row: DeliveryRow) => boolean): DeliveryRow[] {
    const chosen = this.ready.map(({ row }) => row).filter(test);
    for (const row of chosen) this.taken.add(row._id);
    if (chosen.length === this.ready.length) this.ready = [];
    this.drop();
    return chosen;
  }

  recorded(row: DeliveryRow): void {
    this.taken.delete(row._id);
  }

  /** Forgets the rows that were read ahead. */
  drop(): void {
    if (this.ready.length === 0) return;
    this.drops++;
    this.hasUnread = true;
    this.hasBacklog = true;
    this.hasBackground ||= this.ready.some(({ row }) => isBackground(row));
    this.ready = [];
  }

  /** When the first row that the feed does not know is due. */
  async nextDue(): Promise<number> {
    const due = (await this.rows.nextDue(this.lane, this.knownIds())) ?? Number.POSITIVE_INFINITY;
    this.hasBackground ||= due < BACKGROUND_END;
    return dueTime(due);
  }

  /** Live rows, and only if those run out, a job's. */
  private async fetch(until: number, limit: number): Promise<DeliveryRow[]> {
    const live = await this.rows.due(this.lane, { from: BACKGROUND_END, until, except: this.knownIds(), limit });
    const room = limit - live.length;
    this.hasBacklog = room === 0;
    if (room === 0 || !this.hasBackground) return live;
    const background = await this.rows.due(this.lane, {
      from: 0,
      until: BACKGROUND_END,
      except: this.knownIds(),
      limit: room,
    });
    this.hasBackground = background.length === room;
    return [...live, ...background];
  }

  private knownIds(): string[] {
    return [...this.taken, ...this.expected, ...this.ready.map(({ row }) => row._id)];
  }

  private async moveLines(noticed: DeliveryRow[]): Promise<DeliveryRow[]> {
    const lines = groupBy(noticed, ({ orderKey }) => orderKey as string);
    const known = new Set(this.knownIds());
    const heads = (await this.rows.heads(this.lane, [...lines.keys()])).filter(awaitsItsTurn);
    const alone = new Set(
      heads.filter((head) => lines.get(head.orderKey as string)?.every(({ _id }) => _id === head._id)),
    );
    for (const { orderKey } of alone) lines.delete(orderKey as string);
    const followed = heads.filter((head) => !alone.has(head));
    const now = clock.now();
    const haveMoved = await this.rows.moveLines(followed, [...lines.values()].flat(), now);
    // A row that was retried while it still held a baton is due as an ordinary row from now on.
    if (!haveMoved || noticed.some((row) => row.baton && row.status === "queued")) this.hasUnread = true;
    const letGo = haveMoved ? followed.filter(({ _id }) => !known.has(_id)) : [];
    return [...alone, ...letGo.map((row) => ({ ...row, position: 0, due: now }))];
  }
}
