// Finds how the roll-ups of some lanes' minutes differ from their rows.
import type { Steps } from "../base/chore.js";
import { groupBy } from "../base/grouping.js";
import { timeOfId } from "../base/ids.js";
import { addCounts } from "../model/counts.js";
import type { Difference } from "../store/rollup-corrections.js";
import type { StaleCell } from "../store/rollups.js";
import type { LaneCount } from "../store/row-counts.js";
import type { Store } from "../store/store.js";

export interface RecountOptions {
  store: Pick<Store, "rowCounts" | "rollupCorrections">;
  rowsPerStep: number;
  /** Hears of each minute of a lane that took several steps. */
  onLarge(mark: StaleCell, rows: number): void;
}

async function* countInPages(
  { store, rowsPerStep, onLarge }: RecountOptions,
  [lane, minute]: StaleCell,
): Steps<LaneCount | undefined> {
  let sum: LaneCount | undefined;
  for (let isFull = true; isFull; ) {
    yield;
    const page = await store.rowCounts.ofLane(lane, minute, sum?.lastId, rowsPerStep);
    if (page) sum = { ...page, rows: page.rows + (sum?.rows ?? 0), counts: addCounts(page.counts, sum?.counts) };
    isFull = page?.rows === rowsPerStep;
  }
  if (sum && sum.rows > rowsPerStep) onLarge([lane, minute], sum.rows);
  return sum;
}

/** A lane without rows has no entry. */
async function* countMinute(options: RecountOptions, lanes: string[], minute: number): Steps<Map<string, LaneCount>> {
  const all = new Map<string, LaneCount>();
  for (let rest = lanes; rest.length > 0; ) {
    const some = await options.store.rowCounts.ofLanes(rest, minute, options.rowsPerStep);
    const isCut = [...some.values()].reduce((sum, { rows }) => sum + rows, 0) >= options.rowsPerStep;
    const cutLane = isCut ? [...some.keys()].sort().at(-1) : undefined;
    for (const [lane, count] of some) if (lane !== cutLane) all.set(lane, count);
    if (!cutLane) break;
    const whole = yield* countInPages(options, [cutLane, minute]);
    if (whole) all.set(cutLane, whole);
    rest = rest.filter((lane) => lane > cutLane);
  }
  return all;
}

/** The marks are distinct, and lie in one hour. */
export async function* recount(options: RecountOptions, marks: StaleCell[]): Steps<Difference[]> {
  const stored = await options.store.rollupCorrections.read(marks);
  const before = new Map(stored.map((rollup) => [`${rollup.owner} ${rollup.at}`, rollup]));
  const differences: Difference[] = [];
  for (const [place, [minute, own]] of [...groupBy(marks, ([, at]) => at)].entries()) {
    if (place > 0) yield;
    const lanes = own.map(([lane]) => lane);
    const counted = yield* countMinute(options, lanes, minute);
    for (const lane of lanes) {
      const [old, fresh] = [before.get(`${lane} ${minute}`), counted.get(lane)];
      const counts = addCounts(fresh?.counts ?? {}, old?.counts, -1);
      if (Object.keys(counts).length === 0) continue;
      const application = (fresh ?? old?.lane)?.application;
      differences.push({ lane, application, minute, counts, latest: fresh ? timeOfId(fresh.lastId) : 0 });
    }
  }
  return differences;
}
