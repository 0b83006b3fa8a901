// The one deleter. It removes rows before their event, so that no row is ever left without its payload.

import { type Steps, startChore, type Work } from "../base/chore.js";
import { clock } from "../base/clock.js";
import { groupBy } from "../base/grouping.js";
import { idBoundary, timeOfId } from "../base/ids.js";
import { DAY_MS } from "../base/limits.js";
import type { Logger } from "../base/log.js";
import type { Repeater } from "../base/timing.js";
import type { ConfigCache } from "../config/config-cache.js";
import { moveLinesOn } from "../delivery/ordering/move-on.js";
import type { DeliveryActions } from "../delivery/outcomes/delivery-actions.js";
import type { DeliveryState } from "../model/delivery.js";
import { type DeliveryRow, isUnfinished } from "../model/delivery.js";
import type { Wake } from "../model/lane.js";
import type { ProjectDoc } from "../model/project.js";
import { keptSince, retentionDaysOf } from "../model/project.js";
import { testSpaceOf } from "../model/scope.js";
import type { IdBounds } from "../store/paging.js";
import { minuteOf, type StaleCell } from "../store/rollups.js";
import type { Store } from "../store/store.js";
import { type AbandonedListenerParts, tidyListeners } from "./abandoned-listeners.js";
import { removeLaneLeftovers } from "./lane-leftovers.js";

const PASS_EVERY_MS = 60_000;
const EVENTS_AT_ONCE = 200;
const AUDIT_MS = 365 * DAY_MS;
/** Expired events that had to stay are looked at again this often, and at most so many of them in one pass. */
const REVIEW_EVERY_MS = DAY_MS;
const REVIEWED_PER_PASS = 2000;
const ENDED_JOBS_MS = 30 * DAY_MS;
/** By then every node has stopped writing to a deleted project. */
const PURGE_AFTER_MS = 60_000;
/** Takes turns like a project, and no project has this name. */
const INSTALLATION = "the installation";

interface RetentionParts extends AbandonedListenerParts {
  store: Store;
  configs: Pick<ConfigCache, "current">;
  actions: Pick<DeliveryActions, "cancelAll" | "cancelEvents">;
  wake: Wake;
  nodeId: string;
  region: string;
  log: Logger;
}

export function startRetention(parts: RetentionParts): Repeater {
  const { store, configs, actions, wake, nodeId, region, log } = parts;
  const { bookmarks, disposal, deliveries, lines } = store;

  async function removeRows(rows: DeliveryState[], force: boolean): Promise<void> {
    const cells = rows.map(({ _id, lane }): StaleCell => [lane, minuteOf(_id)]);
    const stale = [...new Map(cells.map((cell) => [cell.join(), cell])).values()];
    // Before, in case of a crash, and after, in case the roll-ups were quicker.
    await store.rollups.markStale(stale);
    await disposal.removeRows(rows, force);
    await store.rollups.markStale(stale);
  }

  /** Returns how many of the events must stay. */
  async function removeFinished(events: string[], cutoff: number): Promise<number> {
    const mustStay = (row: DeliveryState): boolean =>
      isUnfinished(row) || row.status === "dead" || timeOfId(row._id) >= cutoff;
    const byEvent = [...groupBy(await deliveries.states(events), ({ event }) => event).values()];
    await removeRows(byEvent.filter((rows) => !rows.some(mustStay)).flat(), false);
    return disposal.removeEvents(events);
  }

  /** Waiting rows are canceled first and their lines moved on, so that no younger event is stranded behind them. */
  async function removeAll(project: string, events: string[]): Promise<void> {
    await actions.cancelEvents({ project }, events);
    const leftovers: DeliveryRow[] = [];
    for await (const row of deliveries.ofEvents(events, { project })) if (row.line) leftovers.push(row);
    await moveLinesOn(lines, leftovers, wake);
    await removeRows(await deliveries.states(events), true);
    await disposal.removeEvents(events);
  }

  /** Pages of the ids of a space's events. After a failure they are shorter, since their size may have been the cause. */
  async function* pagesOf(space: string, which: "finished" | "all", bounds: IdBounds, failures: number) {
    const range = { ...bounds, descending: false, limit: Math.ceil(EVENTS_AT_ONCE / 2 ** Math.min(failures, 8)) };
    for (;;) {
      const events = await disposal.eventIds(space, which, range);
      if (events.length === 0) return;
      range.above = events.at(-1) as string;
      yield { events, last: range.above };
    }
  }

  async function* expireAll(space: string, cutoff: number, failures: number): Steps {
    for await (const { events } of pagesOf(space, "all", { above: "", below: idBoundary("evt", cutoff) }, failures))
      yield await removeAll(space, events);
  }

  /** An event is read once when it expires. If it must stay, only the daily walk reads it again. */
  async function* expireFinished(space: string, cutoff: number, failures: number): Steps {
    const { seenUpTo = "", walkedUpTo = "", nextWalkAt } = await bookmarks.get(space);
    const below = idBoundary("evt", cutoff);
    for await (const { events, last } of pagesOf(space, "finished", { above: seenUpTo, below }, failures)) {
      await removeFinished(events, cutoff);
      yield await bookmarks.set(space, { seenUpTo: last, nextWalkAt: nextWalkAt ?? clock.now() + REVIEW_EVERY_MS });
    }
    if (nextWalkAt === undefined || nextWalkAt > clock.now()) return;
    let kept = 0;
    for await (const { events, last } of pagesOf(space, "finished", { above: walkedUpTo, below }, failures)) {
      kept += await removeFinished(events, cutoff);
      yield await bookmarks.set(space, { walkedUpTo: last });
      if (kept >= REVIEWED_PER_PASS) return;
    }
    await bookmarks.set(space, { walkedUpTo: "", nextWalkAt: clock.now() + REVIEW_EVERY_MS });
  }

  async function* tidyProject(project: ProjectDoc, failures: number): Steps {
    const { _id, deletedAt, maxAgeDays } = project;
    if (deletedAt) {
      while (deletedAt + PURGE_AFTER_MS < clock.now() && !(await disposal.purgeSome(_id))) yield;
      return;
    }
    yield* tidyListeners(parts, [...(await configs.current(_id)).listeners]);
    while (await store.rejectedRequests.removeSomeBefore(_id, keptSince(project))) yield;
    for (const space of [_id, testSpaceOf(_id)]) {
      if (maxAgeDays) yield* expireAll(space, clock.now() - maxAgeDays * DAY_MS, failures);
      yield* expireFinished(space, clock.now() - retentionDaysOf(project) * DAY_MS, failures);
    }
  }

  async function* tidyInstallation(): Steps {
    while (await store.audit.removeSomeBefore(clock.now() - AUDIT_MS)) yield;
    while (await store.jobs.removeSomeEndedBefore(clock.now() - ENDED_JOBS_MS)) yield;
    yield* removeLaneLeftovers(store);
  }

  return startChore({
    purpose: "remove expired records",
    log,
    everyMs: PASS_EVERY_MS,
    holdLock: () => store.locks.hold(`retention ${region}`, nodeId),
    // It must be able to remove events as fast as they come.
    restFactor: () => 1,
    findWork: async () => [
      [INSTALLATION, tidyInstallation],
      ...(await store.projects.ofRegion(region)).map((project): [string, Work] => [
        project._id,
        (failures) => tidyProject(project, failures),
      ]),
    ],
  });
}
