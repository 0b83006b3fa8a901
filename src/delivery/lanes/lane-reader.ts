// Reads and writes the store for all of a worker's lanes, many lanes to a query, with projects taking turns.

import { createBatcher } from "../../base/batcher.js";
import { groupBy } from "../../base/grouping.js";
import type { ConfigCache } from "../../config/config-cache.js";
import type { ProjectConfig } from "../../config/project-config.js";
import type { DeliveryRow } from "../../model/delivery.js";
import type { LaneOwner } from "../../model/lane.js";
import type { LineChange } from "../../model/outcome.js";
import { positionCounterOf } from "../../store/positions.js";
import type { Store } from "../../store/store.js";
import type { Watch } from "../../telemetry/progress.js";
import { findDueRows } from "./due-rows.js";
import type { LinesResult, ReadRequest, ReadResult } from "./lane-protocol.js";
import { laneRulesOf } from "./lane-rules.js";
import type { LinesWanted } from "./row-buffer.js";

/** About 30 ms of work at most. */
const ROWS_PER_BATCH = 3000;
/**
 * A query costs as much as twenty rows do, so reads wait for each other: the longer, the more the last found. With many
 * quiet endpoints that saves MongoDB a fifth of its time, against a fixed 4 ms.
 */
const GATHER = { msPerRow: 0.5, mostMs: 25 };
const OVERTAKE = { afterMs: 25, maxBatches: 6 };

export type NamedLane = LaneOwner & { name: string };

export interface LaneReader {
  read(lane: NamedLane, request: ReadRequest): Promise<ReadResult>;
  readLines(lane: NamedLane, wanted: LinesWanted): Promise<LinesResult>;
  /** False if it must be tried again after a new read. */
  changeLines(lane: NamedLane, change: LineChange): Promise<boolean>;
}

interface ReaderParts {
  store: Pick<Store, "laneRows" | "laneHealth" | "lines" | "positions">;
  configs: ConfigCache;
  watch: Watch;
}

type Read = { lane: NamedLane; request: ReadRequest };
type RowsFound = Omit<ReadResult, "rules" | "lastWithdrawalBefore">;
type LinesRead = { lane: NamedLane; wanted: LinesWanted };

const tenantOf = ({ lane }: { lane: NamedLane }): string => lane.project;

export function createLaneReader({ store, configs, watch }: ReaderParts): LaneReader {
  /** How many rows the latest batch found, but for those of backlogs, which gain nothing by waiting. */
  let lastFound = 0;

  async function readAll(reads: Read[]): Promise<RowsFound[]> {
    const unknown = reads.filter(({ request }) => request.wantsHealth).map(({ lane }) => lane.name);
    const [found, healths] = await Promise.all([
      findDueRows(store.laneRows, reads),
      unknown.length > 0 ? store.laneHealth.load(unknown) : [],
    ]);
    const healthOf = new Map(healths.map((health) => [health._id, health]));
    const results = reads.map(({ lane: { name }, request: { limit } }) => {
      const rows = found.get(name)?.rows.slice(0, limit) ?? [];
      return { rows, isCut: rows.length === limit, nextDue: found.get(name)?.nextDue, health: healthOf.get(name) };
    });
    lastFound = results.reduce((sum, { rows, isCut }) => sum + (isCut ? 0 : rows.length), 0);
    return results;
  }

  async function readAllLines(reads: LinesRead[]): Promise<Map<string, DeliveryRow[]>[]> {
    const byCounter = [...groupBy(reads, ({ lane }) => positionCounterOf(lane.project))];
    const found = await Promise.all(
      byCounter.map(async ([counter, own]) => {
        const bounds = own.map(({ wanted }) => wanted.lastPosition ?? Number.POSITIVE_INFINITY);
        const last = Math.max(...bounds);
        const lines = own.flatMap(({ wanted }) => wanted.lines);
        return store.lines.firstRows(lines, Number.isFinite(last) ? last : await store.positions.latest(counter));
      }),
    );
    const byLine = new Map(found.flatMap((some) => [...some]));
    return reads.map(({ wanted }) => new Map(wanted.lines.map(({ name }) => [name, byLine.get(name) ?? []])));
  }

  const shared = { maxWeight: ROWS_PER_BATCH, tenantOf, overtake: OVERTAKE };
  const read = createBatcher<Read, RowsFound>({
    ...shared,
    gatherMs: () => Math.min(GATHER.mostMs, GATHER.msPerRow * lastFound),
    weigh: ({ request }) => 1 + request.limit + (request.inMemory.length >> 3),
    run: (reads) => watch("reading", readAll(reads)),
  });
  const readLines = createBatcher<LinesRead, Map<string, DeliveryRow[]>>({
    ...shared,
    weigh: ({ wanted }) => wanted.lines.reduce((sum, { limit }) => sum + limit, 1),
    run: (reads) => watch("reading", readAllLines(reads)),
  });
  const changeLines = createBatcher<{ lane: NamedLane; change: LineChange }, boolean>({
    ...shared,
    maxWeight: ROWS_PER_BATCH / 3,
    weigh: ({ change }) => change.heads.length + change.parked.length + change.cleared.length,
    run: (all) => watch("reading", store.lines.change(all.map(({ change }) => change))),
  });

  /** One that is at least as new as the configuration that routed these rows. */
  function configFor(project: string, rows: Iterable<DeliveryRow>): ProjectConfig | Promise<ProjectConfig | undefined> {
    const cached = configs.cached(project);
    for (const { configVersion = Number.POSITIVE_INFINITY } of rows)
      if (configVersion > (cached?.version ?? -1)) return configs.find(project);
    return cached ?? configs.find(project);
  }

  return {
    async read(lane, request) {
      const { project } = lane;
      const latest = request.wantsLatestRules ? configs.find(project) : undefined;
      const lastWithdrawalBefore = (configs.cached(project) ?? (await latest))?.lastWithdrawal ?? -1;
      const [found] = await Promise.all([read({ lane, request }), latest]);
      return { ...found, lastWithdrawalBefore, rules: laneRulesOf(lane, await configFor(project, found.rows)) };
    },
    async readLines(lane, wanted) {
      const rows = await readLines({ lane, wanted });
      return { rows, rules: laneRulesOf(lane, await configFor(lane.project, [...rows.values()].flat())) };
    },
    changeLines: (lane, change) => changeLines({ lane, change }),
  };
}
