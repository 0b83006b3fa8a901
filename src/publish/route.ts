import { invalidRequest, notFound } from "../base/errors.js";
import type { EventDoc } from "../store/events.js";
import type { ProjectConfig } from "../store/project-config.js";
import type { Draft } from "./draft.js";
import { patternsMatching } from "./event-types.js";

type Targets = EventDoc["targets"];

function subscribers({ type, channel }: Draft, config: ProjectConfig): Targets {
  // Patterns come most specific first, and an endpoint keeps the first subscription that matches.
  const targets = new Map<string, Targets[number]>();
  for (const pattern of patternsMatching(type)) {
    for (const wanted of channel ? [channel, undefined] : [undefined]) {
      for (const { _id, endpoint, unordered } of config.subscribedTo(pattern, wanted)) {
        if (targets.has(endpoint) || config.endpoints.get(endpoint)?.state === "disabled") continue;
        targets.set(endpoint, { endpoint, subscription: _id, unordered: unordered || undefined });
      }
    }
  }
  return [...targets.values()];
}

/** Where an event goes. The cost follows its matches, and not the number of endpoints. */
export function route(draft: Draft, config: ProjectConfig, maxFanout: number): Targets {
  if (draft.destinations) return draft.destinations;
  if (draft.endpoint !== undefined) {
    const endpoint = config.endpoints.get(draft.endpoint);
    if (!endpoint) throw notFound("endpoint", draft.endpoint);
    return endpoint.state === "disabled" ? [] : [{ endpoint: endpoint._id }];
  }
  const targets = subscribers(draft, config);
  if (targets.length > maxFanout) {
    throw invalidRequest(
      `the event matches ${targets.length} endpoints, and HOOKWRIGHT_MAX_FANOUT allows ${maxFanout}`,
    );
  }
  return targets;
}
