// Keeps the roll-ups. A stale minute of a lane is recomputed from its rows, and every wider cell from the cells
// within it. Nothing is incremented, so doing any of it twice is harmless.
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { chunksOf, groupBy, idsOf } from "../base/grouping.js";
import { timeOfId } from "../base/ids.js";
import type { Logger } from "../base/log.js";
import { type Repeater, repeat } from "../base/timing.js";
import { parseLane } from "../model/delivery.js";
import {
  applicationOwner,
  type Cell,
  type CellKey,
  type Counts,
  PERIODS,
  type Period,
  type RowGroup,
} from "../store/rollups.js";
import type { Store } from "../store/store.js";
import { addCounts, failedAttemptsOf, sumOf } from "./counts.js";

const POLL_MS = 800;
const MARKS_PER_PASS = 1000;
/** After a pass it rests this many times as long, so that under load it takes a small, fixed share of the machine. */
const REST_FACTOR = 20;
const MAX_REST_MS = 20_000;

function countsOfGroup({ _id: { status, reason, result, bucket }, rows, attempts, ms }: RowGroup): Counts {
  return {
    ...(rows > 0 && { [`status:${status}`]: rows }),
    ...(rows > 0 && status === "dead" && { [`dead:${reason}`]: rows }),
    ...(result && { [`result:${result}`]: attempts, [`bucket:${bucket}`]: attempts, ms }),
  };
}

/** One cell that sums up `parts`. */
function fold(key: CellKey, parts: [Cell, ...Cell[]], isLane: boolean): Cell {
  const counts = sumOf(parts);
  const [{ project, lane }] = parts;
  const application = lane?.application;
  const latest = parts.reduce((most, part) => Math.max(most, part.latest), 0);
  return {
    ...key,
    project,
    counts,
    latest,
    ...(isLane && { lane: { failures: failedAttemptsOf(counts), ...(application && { application }) } }),
  };
}

export function startRoller(store: Store, nodeId: string, log: Logger): Repeater {
  const { rollups } = store;

  /** Returns the cells that have changed. */
  async function rollMinute(project: string, at: number, lanes: string[]): Promise<CellKey[]> {
    const keyOf = (owner: string): CellKey => ({ owner, period: "minute", at });
    const [groups, before] = await Promise.all([rollups.countRows(lanes, at), rollups.ofMinute(project, at)]);
    const recounted = [...groupBy(groups, ({ _id }) => _id.lane)].map(([lane, own]) => {
      const counts = own.map(countsOfGroup).reduce(addCounts);
      const latest = Math.max(...own.map((group) => timeOfId(group.latest)));
      return fold(
        keyOf(lane),
        [{ ...keyOf(lane), project, counts, latest, lane: { application: own[0]._id.application, failures: 0 } }],
        true,
      );
    });
    const stale = new Set(lanes);
    const laneCells = [...before.filter(({ owner, lane }) => lane && !stale.has(owner)), ...recounted];
    const wider = [
      ...groupBy(laneCells, () => project),
      ...groupBy(
        laneCells.filter(({ lane }) => lane?.application),
        ({ lane }) => applicationOwner(project, lane?.application ?? ""),
      ),
    ].map(([owner, parts]) => fold(keyOf(owner), parts, false));

    const old = new Map(before.map((cell) => [cell.owner, cell]));
    const after = new Map([...laneCells, ...wider].map((cell) => [cell.owner, cell]));
    const changed = [...after.values()].filter((cell) => !isDeepStrictEqual(cell, old.get(cell.owner)));
    const removed = before.filter(({ owner }) => !after.has(owner));
    await rollups.write(changed, removed);
    // Also those that look unchanged: a pass that was cut off may have written them and not their hour.
    // Such a pass may also have removed a lane's cell. Its day's then names its application.
    const vanished = lanes.filter((lane) => !old.has(lane) && !after.has(lane));
    const days = await rollups.ofOwners(vanished, "day", at - (at % PERIODS.day), at + 1);
    const applications = [...before, ...recounted, ...days].flatMap(
      ({ owner, lane }) => (stale.has(owner) && lane?.application) || [],
    );
    const emptied = removed.map(({ owner }) => owner);
    return [
      ...new Set([project, ...lanes, ...emptied, ...applications.map((id) => applicationOwner(project, id))]),
    ].map(keyOf);
  }

  /** Recomputes the cells of `period` that hold these narrower ones, and returns them. */
  async function rollUp(narrower: CellKey[], period: Period): Promise<CellKey[]> {
    const keys: CellKey[] = [];
    for (const [at, within] of groupBy(narrower, (key) => key.at - (key.at % PERIODS[period]))) {
      // Sorted, applications come before the lanes whose cells name them.
      for (const owners of chunksOf([...new Set(within.map(({ owner }) => owner))].sort(), 200)) {
        const parts = groupBy(
          await rollups.ofOwners(owners, within[0].period, at, at + PERIODS[period]),
          ({ owner }) => owner,
        );
        const own = owners.map((owner) => ({ owner, period, at }));
        const cells = [...parts].map(([owner, cells]) =>
          fold({ owner, period, at }, cells, cells[0].lane !== undefined),
        );
        await rollups.write(
          cells,
          own.filter(({ owner }) => !parts.has(owner)),
        );
        keys.push(...own);
      }
    }
    return keys;
  }

  /** Returns whether more marks are waiting. */
  async function pass(): Promise<boolean> {
    const marks = await rollups.staleMarks(MARKS_PER_PASS);
    if (marks.length === 0 || !(await store.locks.hold("rollups", nodeId))) return false;
    let holds = true;
    const renewal = repeat({ purpose: "keep the lock on roll-ups", everyMs: 2000, log }, async () => {
      holds &&= await store.locks.hold("rollups", nodeId);
    });
    try {
      const minutes = groupBy(
        marks.flatMap(({ cells }) => cells),
        ([lane, at]) => `${parseLane(lane).project} ${at}`,
      );
      const changed: CellKey[][] = [];
      for (const cells of minutes.values()) {
        const [lane, at] = cells[0];
        if (holds)
          changed.push(await rollMinute(parseLane(lane).project, at, [...new Set(cells.map(([each]) => each))]));
      }
      if (holds) await rollUp(await rollUp(changed.flat(), "hour"), "day");
      if (holds) await rollups.clearMarks(idsOf(marks));
    } finally {
      renewal.stop();
    }
    return marks.length === MARKS_PER_PASS;
  }

  return repeat({ purpose: "update the roll-ups", everyMs: POLL_MS, log }, async () => {
    const began = performance.now();
    if (await pass()) return;
    await sleep(Math.min(MAX_REST_MS, Math.max(0, (performance.now() - began) * REST_FACTOR - POLL_MS)));
  });
}
