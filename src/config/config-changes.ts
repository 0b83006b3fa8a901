import { ApiError } from "../base/errors.js";
import { laneOf } from "../model/delivery.js";
import type { EndpointDoc } from "../model/endpoint.js";
import { withState } from "../model/endpoint.js";
import { disabledNotice, type Notify } from "../model/notices.js";
import type { Change } from "../model/project.js";
import type { Scope } from "../model/scope.js";
import type { Store } from "../store/store.js";
import type { ConfigCache } from "./config-cache.js";

/** Every write to a project's configuration goes through here, so that every node's cache hears of it. */
export interface ConfigChanges {
  /** Runs `write` and announces it. If the process dies in between, the sweep announces it. */
  apply<T>(project: string, change: Change, write: () => Promise<T>): Promise<T>;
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
  store: Store;
  configs: ConfigCache;
  waker: { wake(lane: string): void };
  notify: Notify;
}

export function createConfigChanges({ store, configs, waker, notify }: ChangeParts): ConfigChanges {
  /** Removes what a deleted endpoint has left behind, and an endpoint whose application was deleted as it was made. */
  async function tidyEndpoint(project: string, id: string): Promise<void> {
    const endpoint = await store.endpoints.get({ project }, id);
    if (endpoint && (!endpoint.application || (await store.applications.get({ project }, endpoint.application))))
      return;
    await store.endpoints.remove({ project }, id);
    await store.subscriptions.removeAll(project, { endpoint: id });
    await store.laneHealth.remove([laneOf(project, { endpoint: id })]);
  }

  /** Returns the endpoints that the application has, or had. */
  async function tidyApplication(project: string, id: string): Promise<string[]> {
    const endpoints = (await configs.current(project)).endpointsOf(id);
    if (await store.applications.get({ project }, id)) return endpoints;
    await store.endpoints.removeAll(project, id);
    await store.subscriptions.removeAll(project, { application: id });
    await store.laneHealth.remove(endpoints.map((endpoint) => laneOf(project, { endpoint })));
    return endpoints;
  }

  async function followHook(project: string, hook: string): Promise<void> {
    if (!(await store.hooks.get({ project }, hook))) await store.rejectedRequests.removeAll(project, { hook });
    for await (const { lane } of store.laneRows.lanesWithWork(`${project}/${hook}/`)) waker.wake(lane);
  }

  async function announce(project: string, change: Change): Promise<void> {
    if (!(await configs.recent(project))) return;
    if (change.kind === "endpoint") await tidyEndpoint(project, change.id);
    const affected = change.kind === "application" ? await tidyApplication(project, change.id) : [];
    await store.projects.logChange(project, change);
    if (change.kind === "hook") await followHook(project, change.id);
    // So that this node, at least, acts on the change at once.
    await configs.current(project);
    for (const endpoint of change.kind === "endpoint" ? [change.id] : affected)
      waker.wake(laneOf(project, { endpoint }));
  }

  async function apply<T>(project: string, change: Change, write: () => Promise<T>): Promise<T> {
    const intent = await store.intents.open({ project, change });
    try {
      const result = await write();
      await announce(project, change);
      await store.intents.close([intent]);
      return result;
    } catch (error) {
      // A refusal may come after some of several writes.
      if (error instanceof ApiError) await announce(project, change).then(() => store.intents.close([intent]));
      throw error;
    }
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
