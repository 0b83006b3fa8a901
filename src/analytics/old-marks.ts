// Release 0.1.0 wrote minutes, then hours, then days, and cleared its marks last. Where a mark of its own is left, it
// may have stopped in between, and a correction would keep that error. So those hours and days are summed anew first.
import type { Steps } from "../base/chore.js";
import { chunksOf, groupBy, idsOf } from "../base/grouping.js";
import { failedAttemptsOf, sumOf } from "../model/counts.js";
import { parseLane } from "../model/lane.js";
import { applicationOwner, PERIODS, type Rollup, startOf } from "../store/rollups.js";
import type { Store } from "../store/store.js";

type OldMarkStores = Pick<Store, "rollups" | "rollupMarks" | "rollupCorrections">;

const LANES_PER_STEP = 20;

async function sumAnew({ rollups, rollupCorrections }: OldMarkStores, lanes: string[], time: number): Promise<void> {
  const { project } = parseLane(lanes[0] as string);
  const read = (owners: string[], part: Rollup["period"], whole: Rollup["period"]) =>
    rollups.ofOwners(owners, part, startOf(whole, time), startOf(whole, time) + PERIODS[whole]);
  const known = [...(await read(lanes, "minute", "hour")), ...(await read(lanes, "day", "day"))];
  const applications = known.flatMap(({ lane }) =>
    lane?.application ? applicationOwner(project, lane.application) : [],
  );
  // Lanes come last, since only their roll-ups name the applications.
  for (const owners of [[...new Set([project, ...applications])], lanes]) {
    for (const [part, period] of [
      ["minute", "hour"],
      ["hour", "day"],
    ] as const) {
      const byOwner = groupBy(await read(owners, part, period), ({ owner }) => owner);
      const sums = owners.map((owner): Rollup => {
        const parts: Rollup[] = byOwner.get(owner) ?? [];
        const counts = sumOf(parts);
        const lane = parts[0]?.lane && { ...parts[0].lane, failures: failedAttemptsOf(counts) };
        const latest = Math.max(0, ...parts.map((each) => each.latest));
        return { owner, period, at: startOf(period, time), counts, lane, latest };
      });
      await rollupCorrections.overwrite(project, sums);
    }
  }
}

/** Mends the roll-ups around the marks of release 0.1.0, and then files the marks under their projects. */
export async function* adoptOldMarks(store: OldMarkStores): Steps {
  for (;;) {
    const docs = await store.rollupMarks.read(null, "", 20);
    if (docs.length === 0) return;
    const marks = docs.flatMap(({ cells }) => cells);
    for (const own of groupBy(marks, ([lane, at]) => `${parseLane(lane).project} ${startOf("hour", at)}`).values()) {
      for (const lanes of chunksOf([...new Set(own.map(([lane]) => lane))], LANES_PER_STEP))
        yield await sumAnew(store, lanes, own[0][1]);
    }
    await store.rollups.markStale(marks);
    await store.rollupMarks.clear(idsOf(docs));
  }
}
