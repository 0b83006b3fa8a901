import { ApiError } from "../base/errors.js";
import { PARTITIONS_OF_A_LANE } from "../model/delivery.js";
import type { EndpointDoc } from "../model/endpoint.js";
import { withState } from "../model/endpoint.js";
import type { Wake } from "../model/lane.js";
import { laneOf } from "../model/lane.js";
import { disabledNotice, type Notify } from "../model/notices.js";
import type { Change } from "../model/project.js";
import type { Scope } from "../model/scope.js";
import type { Store } from "../store/store.js";
import type { ConfigCache } from "./config-cache.js";

/** Every write to a project's configuration goes through here, so that every node's cache hears of it. */
export interface ConfigChanges {
  /** Runs `write` and announces it. If the process dies in between, the sweep does. A new record has no lane to wake. */
  apply<T>(project: string, change: Change, write: () => Promise<T>, options?: { isNew: true }): Promise<T>;
  announce(project: string, change: Change): Promise<void>;
  /** Unless it is disabled. */
  pauseHook(project: string, id: string): Promise<unknown>;
  /** Nothing if there is no such endpoint. `andThen` may write its subscriptions. */
  modifyEndpoint(
    scope: Scope,
    id: string,
    change: (doc: EndpointDoc) => EndpointDoc,
    andThen?: (doc: EndpointDoc) => Promise<void>,
  ): Promise<EndpointDoc | undefined>;
}

interface ChangeParts {
  store: Pick<
    Store,
    | "applications"
    | "changes"
    | "endpoints"
    | "hooks"
    | "intents"
    | "laneHealth"
    | "laneRows"
    | "rejectedRequests"
    | "subscriptions"
  >;
  configs: ConfigCache;
  wake: Wake;
  notify: Notify;
}

export function createConfigChanges({ store, configs, wake, notify }: ChangeParts): ConfigChanges {
  /** Removes what a deleted endpoint has left behind, and an endpoint whose application was deleted as it was made. */
  async function tidyEndpoint(project: string, id: string): Promise<void> {
    const endpoint = await store.endpoints.get({ project }, id);
    if (endpoint && (!endpoint.application || (await store.applications.get({ project }, endpoint.application))))
      return;
    await store.endpoints.remove({ project }, id);
    await store.subscriptions.removeAll(project, { endpoint: id });
    await store.laneHealth.remove([laneOf(project, { endpoint: id })]);
  }

  /** Returns the endpoints that it had. */
  async function tidyApplication(project: string, id: string): Promise<string[]> {
    if (await store.applications.get({ project }, id)) return [];
    const endpoints = await store.endpoints.idsOfApplication(project, id);
    await store.subscriptions.removeAll(project, { application: id });
    await store.laneHealth.remove(endpoints.map((endpoint) => laneOf(project, { endpoint })));
    await store.endpoints.removeAll(project, id);
    return endpoints;
  }

  async function wakeLanesOfHook(project: string, hook: string): Promise<void> {
    for (const partition of PARTITIONS_OF_A_LANE) {
      const range = { after: `${project}/${hook}/`, before: `${project}/${hook}0` };
      for await (const page of store.laneRows.pagesWithWork(partition, range)) for (const { lane } of page) wake(lane);
    }
  }

  async function announce(project: string, change: Change, { isNew = false } = {}): Promise<void> {
    if (!(await configs.recent(project))) return;
    // Before any tidying. An endpoint that is made meanwhile is then either found by it, or sees that it is an orphan.
    await store.changes.log(project, change);
    if (isNew && change.kind === "application") return;
    // This also makes this node, at least, act on the change at once.
    const config = await configs.current(project);
    if (!("id" in change)) return;
    const { kind, id } = change;
    const wakeEndpoint = (endpoint: string): void => wake(laneOf(project, { endpoint }));
    if (kind === "endpoint" && !config.endpoints.has(id)) await tidyEndpoint(project, id);
    if (isNew) return;
    if (kind === "endpoint") wakeEndpoint(id);
    if (kind === "application")
      (config.applications.byId.has(id) ? config.endpointsOf(id) : await tidyApplication(project, id)).forEach(
        wakeEndpoint,
      );
    if (kind !== "hook") return;
    if (!config.hooks.byId.has(id)) await store.rejectedRequests.removeAll(project, { hook: id });
    await wakeLanesOfHook(project, id);
  }

  async function apply<T>(project: string, change: Change, write: () => Promise<T>, options = {}): Promise<T> {
    const intent = await store.intents.open({ project, change });
    const finish = (): Promise<void> => announce(project, change, options).then(() => void store.intents.close(intent));
    const result = await write().catch(async (error) => {
      // A refusal may come after some of several writes.
      if (error instanceof ApiError) await finish();
      throw error;
    });
    await finish();
    return result;
  }

  return {
    apply,
    announce,
    pauseHook: (project, id) =>
      apply(project, { kind: "hook", id }, () =>
        store.hooks.modify({ project }, id, (hook) => (hook.state === "active" ? withState(hook, "paused") : hook)),
      ),
    async modifyEndpoint(scope, id, change, andThen) {
      let wasDisabled = false;
      const endpoint = await apply(scope.project, { kind: "endpoint", id }, async () => {
        const changed = await store.endpoints.modify(scope, id, (stored) => {
          wasDisabled = stored.state === "disabled";
          return change(stored);
        });
        if (changed) await andThen?.(changed);
        return changed;
      });
      if (endpoint?.state === "disabled" && !wasDisabled && !endpoint.listener) await notify(disabledNotice(endpoint));
      return endpoint;
    },
  };
}
