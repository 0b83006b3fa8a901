import { ApiError } from "../base/errors.js";
import { laneOf } from "../store/delivery-doc.js";
import type { EndpointDoc, EndpointState } from "../store/endpoints.js";
import type { Change } from "../store/projects.js";
import type { Store } from "../store/store.js";
import type { Waker } from "./waker.js";

/** Every write to a project's configuration goes through here, so that every node's cache hears of it. */
export interface ConfigChanges {
  /** Runs `write` and announces it. If the process dies in between, the sweep announces it. */
  apply<T>(project: string, change: Change, write: () => Promise<T>): Promise<T>;
  announce(project: string, change: Change): Promise<void>;
  /** Nothing if there is no such endpoint. */
  modifyEndpoint(
    project: string,
    id: string,
    change: (doc: EndpointDoc) => EndpointDoc,
  ): Promise<EndpointDoc | undefined>;
}

export function withState(endpoint: EndpointDoc, state: EndpointState, reason?: string): EndpointDoc {
  const isSame = endpoint.state === state;
  const stateReason = state === "active" ? undefined : (reason ?? (isSame ? endpoint.stateReason : undefined));
  return { ...endpoint, state, stateReason, stateSince: isSame ? endpoint.stateSince : Date.now() };
}

export function createConfigChanges(store: Store, waker: Waker): ConfigChanges {
  async function announce(project: string, change: Change): Promise<void> {
    if (change.kind !== "endpoint") return store.projects.logChange(project, change);
    const lane = laneOf(project, { endpoint: change.id });
    if (!(await store.endpoints.get(project, change.id))) {
      await store.subscriptions.removeOfEndpoint(project, change.id);
      await store.laneHealth.remove(lane);
    }
    await store.projects.logChange(project, change);
    waker.wake(lane);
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
    modifyEndpoint: (project, id, change) =>
      apply(project, { kind: "endpoint", id }, () => store.endpoints.modify(project, id, change)),
  };
}
