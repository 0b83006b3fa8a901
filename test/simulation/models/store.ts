// All that the engine asks of MongoDB: the models of the rows, and the plainer collections around them.
import { clock } from "../../../src/base/clock.js";
import { idsOf } from "../../../src/base/grouping.js";
import { newId, timeOfId } from "../../../src/base/ids.js";
import type { EndpointDoc } from "../../../src/model/endpoint.js";
import type { EventDoc } from "../../../src/model/event.js";
import type { LaneHealthDoc } from "../../../src/model/lane-health.js";
import type { Change } from "../../../src/model/project.js";
import type { ProgressUpdate } from "../../../src/store/events.js";
import type { IntentDoc } from "../../../src/store/intents.js";
import type { NodeReport } from "../../../src/store/nodes.js";
import type { Store } from "../../../src/store/store.js";
import type { Trip } from "../link.js";
import { modelDeliveries } from "./deliveries.js";
import { modelLaneRows } from "./lane-rows.js";
import { modelLines } from "./lines.js";
import { modelOutcomes } from "./outcomes.js";
import type { RowTable } from "./row-table.js";

export const REGION = "here";
const ALIVE_MS = 10_000;

export type Database = ReturnType<typeof newDatabase>;

export const newDatabase = (rows: RowTable) => ({
  rows,
  events: new Map<string, EventDoc>(),
  endpoints: new Map<string, EndpointDoc>(),
  intents: new Map<string, IntentDoc>(),
  health: new Map<string, LaneHealthDoc>(),
  nodes: new Map<string, NodeReport & { seenAt: number }>(),
  counters: new Map<string, number>(),
  changes: [] as { project: string; change: Change }[],
});

type Modelled = { [Name in keyof Store]?: Partial<Store[Name]> };

export const modelRows = (rows: RowTable, trip: Trip) => ({
  laneRows: modelLaneRows(rows, trip),
  lines: modelLines(rows, trip),
  outcomes: modelOutcomes(rows, trip),
  deliveries: modelDeliveries(rows, trip),
});

function modelEvents({ events, intents, counters }: Database, trip: Trip): Modelled {
  function setProgress(updates: ProgressUpdate[], applies: (stored: number, given: number) => boolean): number {
    return updates.flatMap(({ ids, progress }) =>
      ids
        .flatMap((id) => events.get(id) ?? [])
        .filter(({ revision }) => applies(revision, progress.revision))
        .map((event) => Object.assign(event, progress)),
    ).length;
  }

  return {
    events: {
      insert: (docs) => trip(() => void docs.map((doc) => events.set(doc._id, { ...doc })), docs.length),
      setProgress: async (updates) =>
        void (updates.length > 0 && (await trip(() => setProgress(updates, (stored, given) => stored < given)))),
      setFirstProgress: async (updates) =>
        updates.length === 0 ||
        (await trip(() => setProgress(updates, (stored) => stored === 0))) === updates.flatMap(({ ids }) => ids).length,
      async *publishedWithin(from, to, which) {
        const isWanted = ({ _id, revision }: EventDoc): boolean =>
          timeOfId(_id) >= from && timeOfId(_id) < to && (which === "all" || revision === 0);
        yield* await trip(() => [...events.values()].filter(isWanted).sort((a, b) => (a._id < b._id ? -1 : 1)));
      },
    },
    positions: {
      reserve: (name, count) =>
        trip(() => (counters.set(name, (counters.get(name) ?? 0) + count).get(name) as number) - count + 1),
      latest: (name) => trip(() => counters.get(name) ?? 0),
    },
    intents: {
      open(intent) {
        const _id = newId("int");
        return trip(() => intents.set(_id, { _id, ...intent }) && _id);
      },
      close: (id) => trip(() => void intents.delete(id)).catch(() => {}),
      postpone: (id, passes, nextPassAt) =>
        trip(() => void Object.assign(intents.get(id) ?? {}, { passes, nextPassAt })),
      oldest: () =>
        trip(() => idsOf([...intents.values()].filter(({ nextPassAt = 0 }) => nextPassAt <= clock.now())).sort()),
      async *among(ids) {
        yield* await trip(() => ids.flatMap((id) => intents.get(id) ?? []).map((intent) => ({ ...intent })));
      },
    },
    rollups: { markStale: async () => {} },
  };
}

function modelConfiguration({ endpoints, changes }: Database, trip: Trip): Modelled {
  const changesOf = (id: string): Change[] =>
    changes.filter(({ project }) => project === id).map(({ change }) => change);
  const none = { load: async () => [] };
  return {
    ...{ applications: none, eventTypes: none, transforms: none, hooks: none },
    subscriptions: { ofEndpoints: async () => [], removeAll: async () => {} },
    projects: { get: async (_scope, _id) => ({ _id, region: REGION }) as never },
    endpoints: {
      load: (project, ids) =>
        trip(() => [...endpoints.values()].filter((doc) => doc.project === project && (!ids || ids.includes(doc._id)))),
      get: (_scope, id) => trip(() => endpoints.get(id)),
      remove: (_scope, id) => trip(() => endpoints.delete(id) as never),
      modify: (_scope, id, change) =>
        trip(() => {
          const stored = endpoints.get(id);
          return stored && endpoints.set(id, change(stored) as EndpointDoc).get(id);
        }),
    },
    changes: {
      log: (project, change) => trip(() => void changes.push({ project, change })),
      latestVersion: (project) => trip(() => changesOf(project).length),
      outdatedAmong: (versions) =>
        trip(() => new Set([...versions].flatMap(([id, version]) => (changesOf(id).length > version ? id : [])))),
      since: (project, known) =>
        trip(() => ({ version: changesOf(project).length, changes: changesOf(project).slice(known) })),
    },
  };
}

function modelWorkers({ health, nodes }: Database, trip: Trip): Modelled {
  const untried = { circuit: { epoch: 0, failures: 0 }, successes: 0, failures: 0, totalDurationMs: 0 };
  return {
    laneHealth: {
      load: (lanes) => trip(() => lanes.map((_id) => ({ ...(health.get(_id) ?? untried), _id }))),
      save(docs) {
        const copies = docs.map((doc) => ({ ...doc }));
        return trip(() => void copies.map((doc) => health.set(doc._id, doc)));
      },
      remove: (lanes) => trip(() => void lanes.map((lane) => health.delete(lane))),
    },
    nodes: {
      report: (report) =>
        trip(
          () =>
            void nodes.set(report._id, {
              ...report,
              load: report.load ?? nodes.get(report._id)?.load,
              seenAt: clock.now(),
            }),
        ),
      alive: () => trip(() => [...nodes.values()].filter(({ seenAt }) => seenAt > clock.now() - ALIVE_MS)),
    },
  };
}

/** One node's way to the database. */
export const modelStore = (db: Database, trip: Trip): Store =>
  ({
    ...modelRows(db.rows, trip),
    ...modelEvents(db, trip),
    ...modelConfiguration(db, trip),
    ...modelWorkers(db, trip),
  }) as Store;
