// Wakes the lanes that MongoDB says have work. This one mechanism covers a crash after a write, a lost wake-up, an
// empty Redis and an old snapshot.
import { clock } from "../../base/clock.js";
import { groupBy } from "../../base/grouping.js";
import type { Logger } from "../../base/log.js";
import { pause, type Repeater, repeat } from "../../base/timing.js";
import type { ConfigCache } from "../../config/config-cache.js";
import { PARTITIONS_OF_A_LANE, type Partition } from "../../model/delivery.js";
import { ANY_CHANGE, type LaneDue, parseLane, projectOfLane, type Wake } from "../../model/lane.js";
import { LANES_PER_PAGE } from "../../store/lane-rows.js";
import type { Store } from "../../store/store.js";
import type { Metrics } from "../../telemetry/metrics.js";
import { oldestDueOf } from "./backlog-age.js";

const SWEEP_EVERY_MS = 5000;
/** A project with more than a page of lanes is walked apart from the others, with this rest after each page. */
const REST_PER_PAGE_MS = 250;
/** Sorts after every name. */
const LAST = "\x7f";

interface LaneSweepParts {
  store: Pick<Store, "laneRows" | "laneHealth">;
  configs: Pick<ConfigCache, "recent">;
  wake: Wake;
  region: string;
  metrics: Pick<Metrics, "backlogAge">;
  log: Logger;
}

export function startLaneSweep({ store, configs, wake, region, metrics, log }: LaneSweepParts): Repeater {
  /** The large projects, by partition and name: whether one is being walked, and the oldest due time last found. */
  const walks = new Map<string, { isUnderWay: boolean; oldestDue: number }>();

  /** Returns the oldest due time among those that wait for a worker. */
  async function wakeAll(partition: Partition, lanes: LaneDue[]): Promise<number> {
    const now = clock.now();
    const overdue: LaneDue[] = [];
    const soon = lanes.filter(({ due }) => due <= now + 2 * SWEEP_EVERY_MS);
    for (const [project, own] of groupBy(soon, ({ lane }) => projectOfLane(lane))) {
      const config = await configs.recent(project);
      for (const { lane, due } of config?.project.region === region ? own : []) {
        if (config?.holds(config.recipientOf(parseLane(lane)))) continue;
        if (due < now) overdue.push({ lane, due });
        wake(lane, partition === "live" ? due : ANY_CHANGE);
      }
    }
    return (await oldestDueOf(overdue, store.laneHealth)) ?? Number.POSITIVE_INFINITY;
  }

  async function walk(partition: Partition, project: string, after: string, isStopped: () => boolean): Promise<number> {
    let oldestDue = Number.POSITIVE_INFINITY;
    for await (const page of store.laneRows.pagesWithWork(partition, { after, before: `${project}/${LAST}` })) {
      oldestDue = Math.min(oldestDue, await wakeAll(partition, page));
      await pause(REST_PER_PAGE_MS);
      if (isStopped()) break;
    }
    return oldestDue;
  }

  function walkApart(partition: Partition, lane: string, isStopped: () => boolean): number {
    const project = projectOfLane(lane);
    const own = walks.get(`${partition} ${project}`) ?? { isUnderWay: false, oldestDue: Number.POSITIVE_INFINITY };
    walks.set(`${partition} ${project}`, own);
    if (own.isUnderWay) return own.oldestDue;
    own.isUnderWay = true;
    // A failure of the store shows in the next round too, which logs it.
    void walk(partition, project, lane, isStopped)
      .catch(() => own.oldestDue)
      .then((oldestDue) => Object.assign(own, { isUnderWay: false, oldestDue }));
    return own.oldestDue;
  }

  return repeat({ purpose: "look for overdue deliveries", everyMs: SWEEP_EVERY_MS, log }, async (isStopped) => {
    let oldestDue = Number.POSITIVE_INFINITY;
    for (const partition of PARTITIONS_OF_A_LANE) {
      for (let after = ""; ; ) {
        const page: LaneDue[] =
          (await store.laneRows.pagesWithWork(partition, { after, before: LAST }).next()).value ?? [];
        oldestDue = Math.min(oldestDue, await wakeAll(partition, page));
        const [first, last] = [page[0]?.lane ?? "", page[LANES_PER_PAGE - 1]?.lane];
        if (!last) break;
        const isOneProject = projectOfLane(first) === projectOfLane(last);
        if (isOneProject) oldestDue = Math.min(oldestDue, walkApart(partition, last, isStopped));
        after = isOneProject ? `${projectOfLane(last)}/${LAST}` : last;
      }
    }
    metrics.backlogAge.set(Math.max(0, clock.now() - oldestDue) / 1000);
  });
}
