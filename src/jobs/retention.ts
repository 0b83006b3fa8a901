// The one deleter. It removes rows before their event, so that no row is ever left without its payload.

import { setTimeout as sleep } from "node:timers/promises";
import { clock } from "../base/clock.js";
import { groupBy } from "../base/grouping.js";
import { idBoundary, timeOfId } from "../base/ids.js";
import { DAY_MS } from "../base/limits.js";
import type { Logger } from "../base/log.js";
import { type Repeater, repeat } from "../base/timing.js";
import type { ConfigChanges } from "../config/config-changes.js";
import { removeListener } from "../delivery/recovery/remove-listener.js";
import type { DeliveryState } from "../model/delivery.js";
import { awaitsItsTurn, type DeliveryRow, isUnfinished } from "../model/delivery.js";
import type { ProjectDoc } from "../model/project.js";
import { retentionDaysOf } from "../model/project.js";
import { testSpaceOf } from "../model/scope.js";
import { minuteOf, type StaleCell } from "../store/rollups.js";
import type { DeliveryJobParts } from "./delivery-jobs.js";

const PASS_EVERY_MS = 60_000;
const EVENTS_AT_ONCE = 200;
const AUDIT_MS = 365 * DAY_MS;
const ABANDONED_LISTENER_MS = 7 * DAY_MS;
const ENDED_JOBS_MS = 30 * DAY_MS;
/** By then every node has stopped writing to a deleted project. */
const PURGE_AFTER_MS = 60_000;

interface RetentionParts extends DeliveryJobParts {
  changes: ConfigChanges;
  nodeId: string;
  region: string;
  log: Logger;
}

export function startRetention(parts: RetentionParts): Repeater {
  const { store, configs, waker, nodeId, region, log } = parts;
  const { disposal, deliveries, laneRows } = store;

  async function removeRows(rows: DeliveryState[], force: boolean): Promise<void> {
    const cells = rows.map(({ _id, lane }): StaleCell => [lane, minuteOf(_id)]);
    const stale = [...new Map(cells.map((cell) => [cell.join(), cell])).values()];
    // Before, in case of a crash, and after, in case the roll-ups were quicker.
    await store.rollups.markStale(stale);
    await disposal.removeRows(rows, force);
    await store.rollups.markStale(stale);
  }

  async function removeFinished(events: string[], cutoff: number): Promise<void> {
    const mustStay = (row: DeliveryState): boolean =>
      isUnfinished(row) || row.status === "dead" || timeOfId(row._id) >= cutoff;
    const byEvent = [...groupBy(await deliveries.states(events), ({ event }) => event).values()];
    await removeRows(byEvent.filter((rows) => !rows.some(mustStay)).flat(), false);
    await disposal.removeEvents(events);
  }

  /** Waiting rows are canceled first and their lines moved on, so that no younger event is stranded behind them. */
  async function removeAll(project: string, events: string[]): Promise<void> {
    await deliveries.cancel({ event: { $in: events } });
    const batons: DeliveryRow[] = [];
    for await (const row of deliveries.ofEvents(events, { project })) if (row.baton) batons.push(row);
    for (const [lane, own] of groupBy(batons, (row) => row.lane)) {
      const orderKeys = [...new Set(own.map(({ orderKey = "" }) => orderKey))];
      for (let hasMoved = false; !hasMoved; ) {
        const heads = await laneRows.heads(lane, orderKeys);
        hasMoved = await laneRows.moveLines(heads.filter(awaitsItsTurn), own, clock.now());
      }
      waker.wake(lane);
    }
    await removeRows(await deliveries.states(events), true);
    await disposal.removeEvents(events);
  }

  /** Each yield ends a short piece of work. */
  async function* expire(space: string, which: "finished" | "all", days: number): AsyncGenerator<void> {
    const cutoff = clock.now() - days * DAY_MS;
    const range = { above: "", below: idBoundary("evt", cutoff), descending: false, limit: EVENTS_AT_ONCE };
    for (let events: string[] = []; ; range.above = events.at(-1) as string) {
      events = await disposal.eventIds(space, which, range);
      if (events.length === 0) return;
      yield await (which === "all" ? removeAll(space, events) : removeFinished(events, cutoff));
    }
  }

  async function* tidy(project: ProjectDoc): AsyncGenerator<void> {
    if (project.deletedAt) {
      while (project.deletedAt + PURGE_AFTER_MS < clock.now() && !(await disposal.purgeSome(project._id))) yield;
      return;
    }
    for (const listener of [...(await configs.current(project._id)).listeners]) {
      if (listener.state !== "active" && listener.stateSince + ABANDONED_LISTENER_MS < clock.now())
        yield await removeListener(parts, listener);
    }
    for (const space of [project._id, testSpaceOf(project._id)]) {
      if (project.maxAgeDays) yield* expire(space, "all", project.maxAgeDays);
      yield* expire(space, "finished", retentionDaysOf(project));
    }
    const cutoff =
      clock.now() - Math.min(retentionDaysOf(project), project.maxAgeDays || Number.POSITIVE_INFINITY) * DAY_MS;
    await store.rejectedRequests.removeAll(project._id, { _id: { $lt: idBoundary("evt", cutoff) } });
    yield await store.laneHealth.forgetDestinations(project._id, cutoff);
  }

  return repeat({ purpose: "remove expired records", everyMs: PASS_EVERY_MS, log }, async (isStopped) => {
    const mayGoOn = async (): Promise<boolean> =>
      !isStopped() && (await store.locks.hold(`retention ${region}`, nodeId));
    if (!(await mayGoOn())) return;
    await store.audit.removeBefore(clock.now() - AUDIT_MS);
    await store.jobs.removeEndedBefore(clock.now() - ENDED_JOBS_MS);
    for (const project of await store.projects.ofRegion(region)) {
      let began = performance.now();
      for await (const _ of tidy(project)) {
        // It rests as long as it has worked, which leaves room for live traffic.
        await sleep(performance.now() - began);
        if (!(await mayGoOn())) return;
        began = performance.now();
      }
    }
  });
}
