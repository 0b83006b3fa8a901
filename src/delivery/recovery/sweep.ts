// Brings Redis and half-done steps back in line with MongoDB. This one mechanism covers a crash after a write, a lost
// wake-up, an empty Redis and an old snapshot.

import { clock } from "../../base/clock.js";
import type { Logger } from "../../base/log.js";
import { repeat } from "../../base/timing.js";
import type { ConfigCache } from "../../config/config-cache.js";
import type { ConfigChanges } from "../../config/config-changes.js";
import type { ProjectConfig } from "../../config/project-config.js";
import { type DeliveryRow, dueTime, eventsOf, parseLane, rowsOf } from "../../model/delivery.js";
import type { LaneQueue } from "../../queue/lane-queue.js";
import type { IntentDoc } from "../../store/intents.js";
import type { LaneDue } from "../../store/lane-rows.js";
import type { Store } from "../../store/store.js";
import type { Metrics } from "../../telemetry/metrics.js";
import type { Waker } from "../lanes/waker.js";
import type { Settler } from "../outcomes/settler.js";
import { oldestDueOf } from "./backlog-age.js";

const SWEEP_EVERY_MS = 5000;
/** An intent that a worker has seen open for this long, by its own clock, has been abandoned. */
export const ABANDONED_AFTER_MS = 5000;

const ROWS_AT_ONCE = 2000;
const INTENTS_AT_ONCE = 20_000;

interface SweepParts {
  store: Store;
  configs: ConfigCache;
  changes: ConfigChanges;
  queue: LaneQueue;
  settler: Settler;
  waker: Waker;
  region: string;
  metrics: Metrics;
  log: Logger;
}

export interface Sweep {
  /** Wakes overdue lanes without waiting for the next round. */
  soon(): void;
  stop(): void;
}

export function startSweep({
  store,
  configs,
  changes,
  queue,
  settler,
  waker,
  region,
  metrics,
  log,
}: SweepParts): Sweep {
  async function wakeLanes(): Promise<void> {
    const now = clock.now();
    const projects = new Map<string, ProjectConfig | undefined>();
    const overdue: LaneDue[] = [];
    for await (const work of store.laneRows.lanesWithWork()) {
      const { lane } = work;
      const due = dueTime(work.due);
      if (due > now + 2 * SWEEP_EVERY_MS) continue;
      const { project, ...owner } = parseLane(lane);
      const config = projects.get(project) ?? (await configs.recent(project));
      projects.set(project, config);
      if (config?.project.region !== region || config.holds(config.recipientOf(owner))) continue;
      if (due < now) overdue.push({ lane, due });
      waker.wake(lane, due);
    }
    const oldestDue = (await oldestDueOf(overdue, store.laneHealth)) ?? now;
    metrics.backlogAge.set((now - oldestDue) / 1000);
  }

  async function insertMissing(rows: DeliveryRow[]): Promise<void> {
    await store.deliveries.insert(rows);
    await settler.now(eventsOf(rows));
  }

  async function finish(intent: IntentDoc): Promise<void> {
    if ("change" in intent) return changes.announce(intent.project, intent.change);
    if ("events" in intent) return settler.now(intent.events);
    let rows: DeliveryRow[] = [];
    for await (const event of store.events.publishedWithin(intent.from, intent.to)) {
      rows.push(...rowsOf(event));
      if (rows.length < ROWS_AT_ONCE) continue;
      await insertMissing(rows);
      rows = [];
    }
    await insertMissing(rows);
  }

  let seenBefore: string[] = [];

  async function finishAbandoned(): Promise<void> {
    let hasFinishedAny = false;
    for await (const intent of store.intents.among(seenBefore)) {
      await finish(intent);
      settler.later([], intent._id);
      hasFinishedAny = true;
    }
    const finished = new Set(seenBefore);
    seenBefore = (await store.intents.oldest(INTENTS_AT_ONCE)).filter((id) => !finished.has(id));
    if (hasFinishedAny) await wakeLanes();
  }

  const chores = [
    repeat({ purpose: "look for overdue deliveries", everyMs: SWEEP_EVERY_MS, log }, wakeLanes),
    repeat({ purpose: "finish interrupted writes", everyMs: ABANDONED_AFTER_MS, log }, finishAbandoned),
    repeat({ purpose: "tidy the queue", everyMs: 60_000, log }, queue.tidy),
  ];

  return {
    soon: () => void wakeLanes().catch(() => {}),
    stop() {
      for (const chore of chores) chore.stop();
    },
  };
}
