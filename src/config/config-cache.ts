import { LRUCache } from "lru-cache";
import { createBatcher } from "../base/batcher.js";
import { noSuchProject } from "../base/errors.js";
import type { Change } from "../model/project.js";
import { projectOfSpace } from "../model/scope.js";
import type { Store } from "../store/store.js";
import { type ChangedIds, ProjectConfig } from "./project-config.js";

/** How many endpoints, over all projects, a node keeps in memory. */
const CACHED_ENDPOINTS = 200_000;
const RECENT_MS = 500;

/** Both take a project's id, or its test space. */
export interface ConfigCache {
  /** The project's configuration, with every change that was acknowledged before this call. */
  current(project: string): Promise<ProjectConfig>;
  /** One that may be half a second old, which is usually free. Nothing if there is no such project. */
  recent(project: string): ProjectConfig | Promise<ProjectConfig | undefined>;
}

interface Entry {
  config?: ProjectConfig;
  changeCount: number;
  checkedAt: number;
  loading?: Promise<void>;
}

/** Nothing if all must be loaded. */
function changedIds(changes: Change[]): ChangedIds | undefined {
  const ids: ChangedIds = { endpoint: [], application: [], eventType: [], transform: [], hook: [] };
  for (const change of changes) if ("id" in change) ids[change.kind].push(change.id);
  return changes.some(({ kind }) => kind === "all") ? undefined : ids;
}

export function createConfigCache(store: Store): ConfigCache {
  const entries = new LRUCache<string, Entry>({ maxSize: CACHED_ENDPOINTS });

  const changeCountOf = createBatcher<string, number>({
    maxWeight: 10_000,
    async run(projects) {
      const counts = await store.projects.changeCounts([...new Set(projects)]);
      return projects.map((project) => counts.get(project) ?? 0);
    },
  });

  async function catchUp(id: string, entry: Entry): Promise<void> {
    const { count, latest } = await store.projects.changeLog(id);
    const missed = count - entry.changeCount;
    const ids = entry.config && missed > 0 && missed <= latest.length ? changedIds(latest.slice(-missed)) : undefined;
    const [project, endpoints, subscriptions, applications, eventTypes, transforms, hooks] = await Promise.all([
      store.projects.get({ project: id }, id),
      store.endpoints.load(id, ids?.endpoint),
      store.subscriptions.ofEndpoints(id, ids?.endpoint),
      store.applications.load(id, ids?.application),
      store.eventTypes.load(id, ids?.eventType),
      store.transforms.load(id, ids?.transform),
      store.hooks.load(id, ids?.hook),
    ]);
    entries.delete(id);
    if (!project) return;

    const config = entry.config ?? new ProjectConfig(project);
    config.update(ids, { project, endpoints, subscriptions, applications, eventTypes, transforms, hooks });
    const size = Math.min(config.endpoints.size + 1, CACHED_ENDPOINTS);
    entries.set(id, Object.assign(entry, { config, changeCount: count }), { size });
  }

  async function find(id: string): Promise<ProjectConfig | undefined> {
    const checkedAt = performance.now();
    const changeCount = await changeCountOf(id);
    const entry = entries.get(id) ?? { changeCount: 0, checkedAt };
    if (!entries.has(id)) entries.set(id, entry, { size: 1 });
    // A load that is under way may have begun before the latest change, so a second can be needed.
    for (let loads = 0; loads < 2 && (!entry.config || entry.changeCount < changeCount); loads++) {
      entry.loading ??= catchUp(id, entry).finally(() => {
        entry.loading = undefined;
      });
      await entry.loading;
    }
    entry.checkedAt = checkedAt;
    return entry.config;
  }

  return {
    async current(space) {
      const config = await find(projectOfSpace(space));
      if (!config) throw noSuchProject(space);
      return config;
    },
    recent(space) {
      const id = projectOfSpace(space);
      const entry = entries.get(id);
      return entry?.config && performance.now() - entry.checkedAt < RECENT_MS ? entry.config : find(id);
    },
  };
}
