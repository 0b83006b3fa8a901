import { LRUCache } from "lru-cache";
import { createBatcher } from "../base/batcher.js";
import { noSuchProject } from "../base/errors.js";
import { createFairGate } from "../base/fair-gate.js";
import { groupBy } from "../base/grouping.js";
import { mapInTurns } from "../base/turns.js";
import type { Change } from "../model/project.js";
import { projectOfSpace } from "../model/scope.js";
import type { Store } from "../store/store.js";
import { type ChangedIds, type Loaded, ProjectConfig } from "./project-config.js";

/** How many endpoints, over all projects, a node keeps in memory. One project counts for half of that at most. */
const CACHED_ENDPOINTS = 200_000;
const RECENT_MS = 500;
/** A node that has missed more changes than this loads the whole project, which it can do in slices. */
const MAX_CHANGES_AT_ONCE = 5000;

/** No attempt begins on a configuration that was checked longer ago than this. */
export const FRESH_MS = 250;

/** Each takes a project's id, or its test space, and all but `current` give nothing if there is no such project. */
export interface ConfigCache {
  /** The project's configuration, with every change that was acknowledged before this call. */
  current(project: string): Promise<ProjectConfig>;
  find(project: string): Promise<ProjectConfig | undefined>;
  /** One that may be half a second old, which is usually free. */
  recent(project: string): ProjectConfig | Promise<ProjectConfig | undefined>;
  /** The copy in memory, if there is one that was checked within `maxAgeMs`. */
  cached(project: string, maxAgeMs?: number): ProjectConfig | undefined;
}

export type ConfigStore = Pick<
  Store,
  "changes" | "projects" | "endpoints" | "subscriptions" | "applications" | "eventTypes" | "transforms" | "hooks"
>;

interface Entry {
  config: ProjectConfig;
  checkedAt: number;
  /** Its last check found changes. Then the next is likely to, and asks for them at once. */
  isChanging: boolean;
}

/** Lets the callers of this round of the event loop share a check. */
const nextRound = (): Promise<void> => new Promise((resume) => setImmediate(resume));

/** Nothing if all must be loaded. */
function changedIds(changes: Change[]): ChangedIds | undefined {
  if (changes.length > MAX_CHANGES_AT_ONCE || changes.some(({ kind }) => kind === "all")) return undefined;
  const ids: ChangedIds = { endpoint: [], application: [], eventType: [], transform: [], hook: [] };
  for (const change of changes) if ("id" in change) ids[change.kind].push(change.id);
  return ids;
}

export function createConfigCache(store: ConfigStore): ConfigCache {
  const entries = new LRUCache<string, Entry>({ maxSize: CACHED_ENDPOINTS });
  /** By project: the check that is under way, and the one that those who have asked since will share. */
  const checks = new Map<string, { running: Promise<unknown>; next?: Promise<ProjectConfig | undefined> }>();
  const fewAtOnce = createFairGate({ total: 8, perTenant: 1 });

  const isOutdated = createBatcher<ProjectConfig, boolean>({
    maxWeight: 5000,
    async run(configs) {
      const versions = new Map(configs.map(({ project, version }) => [project._id, version]));
      const outdated = await store.changes.outdatedAmong(versions);
      return configs.map(({ project }) => outdated.has(project._id));
    },
  });

  async function load(id: string, ids?: ChangedIds, known?: Loaded["project"]): Promise<Loaded | undefined> {
    const [project, endpoints, subscriptions, applications, eventTypes, transforms, hooks] = await Promise.all([
      known ?? store.projects.get({ project: id }, id),
      store.endpoints.load(id, ids?.endpoint),
      store.subscriptions.ofEndpoints(id, ids?.endpoint),
      store.applications.load(id, ids?.application),
      store.eventTypes.load(id, ids?.eventType),
      store.transforms.load(id, ids?.transform),
      store.hooks.load(id, ids?.hook),
    ]);
    return project && { project, endpoints, subscriptions, applications, eventTypes, transforms, hooks };
  }

  async function loadWhole(id: string): Promise<ProjectConfig | undefined> {
    const version = await store.changes.latestVersion(id);
    const loaded = await load(id);
    if (!loaded) return undefined;
    const config = Object.assign(new ProjectConfig(loaded.project), { version, lastWithdrawal: version });
    config.update(undefined, { ...loaded, endpoints: [], subscriptions: [] });
    const subscriptions = groupBy(loaded.subscriptions, ({ endpoint }) => endpoint);
    await mapInTurns(id, loaded.endpoints, (endpoint) =>
      config.addEndpoint(endpoint, subscriptions.get(endpoint._id) ?? []),
    );
    return config;
  }

  async function catchUp(config: ProjectConfig): Promise<ProjectConfig | undefined> {
    const id = config.project._id;
    const missed = await store.changes.since(id, config.version);
    const ids = missed && changedIds(missed.changes);
    if (!ids) return loadWhole(id);
    const has = (wanted: Change["kind"]): boolean => missed.changes.some(({ kind }) => kind === wanted);
    const loaded = await load(id, ids, has("project") ? undefined : config.project);
    if (!loaded) return undefined;
    config.update(ids, loaded);
    config.version = missed.version;
    if (has("withdrawal")) config.lastWithdrawal = missed.version;
    return config;
  }

  async function check(id: string): Promise<ProjectConfig | undefined> {
    const began = performance.now();
    const { config: known, isChanging } = entries.get(id) ?? {};
    const versionBefore = known?.version;
    const isCurrent = known && !isChanging && !(await isOutdated(known));
    const config = isCurrent ? known : await fewAtOnce(id, () => (known ? catchUp(known) : loadWhole(id)));
    // Behind a slow store a check would be stale on arrival, and nothing would ever be sent.
    const checkedAt = Math.max(began, performance.now() - FRESH_MS / 2);
    const entry = entries.peek(id);
    if (isCurrent && entry) entry.checkedAt = checkedAt;
    else if (!config) entries.delete(id);
    else {
      const size = Math.min(config.endpoints.size + 1, CACHED_ENDPOINTS / 2);
      entries.set(
        id,
        { config, checkedAt, isChanging: config === known && config.version !== versionBefore },
        { size },
      );
    }
    return config;
  }

  /** A check that is under way may have begun before the latest change, so callers wait for the next. */
  function find(space: string): Promise<ProjectConfig | undefined> {
    const id = projectOfSpace(space);
    const own = checks.get(id) ?? { running: Promise.resolve() };
    checks.set(id, own);
    own.next ??= own.running.then(nextRound).then(() => {
      own.next = undefined;
      const checked = check(id);
      const end = (): void => void (own.next ?? checks.delete(id));
      own.running = checked.then(end, end);
      return checked;
    });
    return own.next;
  }

  function cached(space: string, maxAgeMs = Number.POSITIVE_INFINITY): ProjectConfig | undefined {
    const entry = entries.get(projectOfSpace(space));
    return entry && performance.now() - entry.checkedAt < maxAgeMs ? entry.config : undefined;
  }

  return {
    find,
    cached,
    recent: (space) => cached(space, RECENT_MS) ?? find(space),
    current: async (space) => (await find(space)) ?? Promise.reject(noSuchProject(space)),
  };
}
