import { LRUCache } from "lru-cache";
import { createBatcher } from "../base/batcher.js";
import { groupBy, idsOf } from "../base/grouping.js";
import { ProjectConfig } from "./project-config.js";
import type { ProjectDoc } from "./projects.js";
import type { Store } from "./store.js";

/** How many endpoints, over all projects, a node keeps in memory. */
const CACHED_ENDPOINTS = 200_000;

export interface ConfigCache {
  /** The project's configuration, with every change that was acknowledged before this call. */
  current(project: string): Promise<ProjectConfig>;
}

interface Entry {
  config?: ProjectConfig;
  changeCount: number;
  loading?: Promise<void>;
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
    const changed =
      entry.config && missed > 0 && missed <= latest.length
        ? latest.slice(-missed).flatMap((change) => (change.kind === "endpoint" ? [change.id] : []))
        : undefined;
    const [project, endpoints, subscriptions] = await Promise.all([
      store.projects.get(id, id) as Promise<ProjectDoc>,
      store.endpoints.load(id, changed),
      store.subscriptions.load(id, changed),
    ]);

    const config = entry.config ?? new ProjectConfig(project);
    const byEndpoint = groupBy(subscriptions, ({ endpoint }) => endpoint);
    config.project = project;
    for (const endpoint of changed ?? idsOf([...config.endpoints.values()])) config.removeEndpoint(endpoint);
    for (const endpoint of endpoints) config.addEndpoint(endpoint, byEndpoint.get(endpoint._id) ?? []);
    entries.delete(id);
    entries.set(id, Object.assign(entry, { config, changeCount: count }), {
      size: Math.min(config.endpoints.size + 1, CACHED_ENDPOINTS),
    });
  }

  return {
    async current(id) {
      const changeCount = await changeCountOf(id);
      let entry = entries.get(id);
      if (!entry) {
        entry = { changeCount: 0 };
        entries.set(id, entry, { size: 1 });
      }
      // A load that is under way may have begun before the latest change, so a second can be needed.
      for (let loads = 0; !entry.config || (entry.changeCount < changeCount && loads < 2); loads++) {
        const loading = entry;
        loading.loading ??= catchUp(id, loading).finally(() => {
          loading.loading = undefined;
        });
        await loading.loading;
      }
      return entry.config;
    },
  };
}
