import type { Steps } from "../base/chore.js";
import { clock } from "../base/clock.js";
import { DAY_MS } from "../base/limits.js";
import { type ListenerRemovalParts, listenerRemoval } from "../delivery/recovery/remove-listener.js";
import { type EndpointDoc, NOBODY_LISTENS, withState } from "../model/endpoint.js";
import type { ListenerLink } from "../queue/listener-link.js";

const KEPT_MS = 7 * DAY_MS;

export interface AbandonedListenerParts extends ListenerRemovalParts {
  listeners: Pick<ListenerLink, "hasStream">;
}

/**
 * Pauses the listeners that have no stream, which no attempt finds out while they get no traffic, and removes those
 * that have been so for long. One that is paused between two streams is resumed by the second.
 */
export async function* tidyListeners(parts: AbandonedListenerParts, listeners: EndpointDoc[]): Steps {
  for (const listener of listeners) {
    const { _id, project, state, stateSince } = listener;
    if (state !== "active" && stateSince + KEPT_MS > clock.now()) continue;
    // While Redis is away, nobody can tell.
    if (await parts.listeners.hasStream(_id).catch(() => true)) yield;
    else if (state !== "active") yield* listenerRemoval(parts, listener);
    else
      yield await parts.changes.modifyEndpoint({ project }, _id, (stored) =>
        stored.state === "active" ? withState(stored, "paused", NOBODY_LISTENS) : stored,
      );
  }
}
