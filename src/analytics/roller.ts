// Keeps the roll-ups. A project's round merges its marks, counts those minutes of those lanes from their rows, corrects
// the roll-ups by the difference, and clears the marks. The longer a round, the more marks the next one merges.
import { LRUCache } from "lru-cache";
import { type Steps, startChore, type Work } from "../base/chore.js";
import { clock } from "../base/clock.js";
import { chunksOf, idsOf } from "../base/grouping.js";
import { timeOfId } from "../base/ids.js";
import type { Logger } from "../base/log.js";
import { Tally } from "../base/tally.js";
import type { Repeater } from "../base/timing.js";
import type { StaleCell } from "../store/rollups.js";
import type { Store } from "../store/store.js";
import { adoptOldMarks } from "./old-marks.js";
import { recount } from "./recount.js";
import { StaleMinutes } from "./stale-minutes.js";

const POLL_MS = 800;
/** A tenth of one core's time. */
const REST_FACTOR = 9;
/** A project whose marks have waited this long rests less, so that they cannot pile up. */
const BEHIND_MS = 15 * 60_000;
const REST_FACTOR_WHEN_BEHIND = 2;
const ROWS_PER_STEP = 2000;
const MARK_DOCS_PER_STEP = 20;
/** How many lanes and documents of marks the rounds of all projects hold in memory. */
const HELD_ENTRIES = 300_000;
/** A large minute is left alone for about fifty times as long as it takes to count. */
const PAUSE_MS_PER_ROW = 0.4;
const LONGEST_PAUSE_MS = 300_000;
/** No project has this name. */
const OLD_MARKS = "marks of 0.1.0";

type RollerStores = Pick<Store, "rollups" | "rollupMarks" | "rollupCorrections" | "rowCounts" | "locks">;

export function startRoller(store: RollerStores, nodeId: string, log: Logger): Repeater {
  const { rollups, rollupMarks, rollupCorrections, locks } = store;
  const held = new Tally();
  const behind = new Set<string>();
  const paused = new LRUCache<string, true>({ max: 10_000, ttl: LONGEST_PAUSE_MS });
  const onLarge = (mark: StaleCell, rows: number): void =>
    void paused.set(mark.join(), true, { ttl: Math.min(LONGEST_PAUSE_MS, Math.ceil(rows * PAUSE_MS_PER_ROW)) });

  /** Reads the project's oldest marks, as many as it has room for. Returns the ids of their documents. */
  async function* gather(project: string, stale: StaleMinutes): Steps<string[]> {
    const ids: string[] = [];
    for (;;) {
      const docs = await rollupMarks.read(project, ids.at(-1) ?? "", MARK_DOCS_PER_STEP);
      for (const { cells } of docs) for (const mark of cells) stale.add(mark);
      ids.push(...idsOf(docs));
      held.add(project, stale.size + ids.length - held.of(project));
      if (docs.length < MARK_DOCS_PER_STEP || held.roomFor(project, HELD_ENTRIES) === 0) return ids;
      yield;
    }
  }

  async function* round(project: string, failures: number): Steps {
    // Rows with very long logs may be what failed.
    const options = { store, onLarge, rowsPerStep: Math.max(10, Math.floor(ROWS_PER_STEP / 2 ** failures)) };
    try {
      const stale = new StaleMinutes();
      const ids = yield* gather(project, stale);
      if (ids[0] && timeOfId(ids[0]) < clock.now() - BEHIND_MS) behind.add(project);
      let correction = await rollupCorrections.resume(project);
      const later: StaleCell[] = [];
      let batches = 0;
      for (const batch of stale.batches()) {
        if (batches++ > 0) yield;
        const due: StaleCell[] = [];
        for (const mark of batch) (paused.has(mark.join()) ? later : due).push(mark);
        const differences = due.length > 0 ? yield* recount(options, due) : [];
        if (differences.length > 0) correction = await rollupCorrections.correct(project, correction, differences);
      }
      await rollups.markStale(later);
      for (const [place, some] of [...chunksOf(ids, 1000)].entries()) {
        if (place > 0) yield;
        await rollupMarks.clear(some);
      }
    } finally {
      held.add(project, -held.of(project));
      behind.delete(project);
    }
  }

  return startChore({
    purpose: "update the roll-ups",
    log,
    everyMs: POLL_MS,
    holdLock: () => locks.hold("rollups", nodeId),
    restFactor: (tenant) => (behind.has(tenant) || tenant === OLD_MARKS ? REST_FACTOR_WHEN_BEHIND : REST_FACTOR),
    async findWork(): Promise<[string, Work][]> {
      const projects = await rollupMarks.projects();
      if (projects.includes(null)) return [[OLD_MARKS, () => adoptOldMarks(store)]];
      return (projects as string[]).map((project) => [project, (failures) => round(project, failures)]);
    },
  });
}
