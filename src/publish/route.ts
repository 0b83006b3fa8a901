import { ApiError, found, invalidField, invalidRequest } from "../base/errors.js";
import { isOwnType } from "../deliver/notices.js";
import type { ProjectConfig } from "../store/project-config.js";
import { checkAgainstProject } from "./catalogue-check.js";
import type { Draft } from "./draft.js";
import { candidatesFor, chooseTargets, type Matches, type MatchParts } from "./match.js";

export interface RouteParts extends MatchParts {
  maxFanout: number;
}

/** A draft with its targets. A refused one goes on to the commit too, since it may repeat an event that is stored. */
export interface Routed extends Matches {
  draft: Draft;
  refusal?: ApiError;
}

function toEndpoint(draft: Draft, id: string, config: ProjectConfig): Routed {
  const endpoint = found("endpoint", id, config.endpoints.get(id));
  const { application } = endpoint;
  if (draft.application !== undefined && draft.application !== application) {
    throw invalidField("endpoint_id", `does not belong to the application ${draft.application}`);
  }
  const targets = config.stateOf(endpoint) === "disabled" ? [] : [{ endpoint: id, application }];
  return { draft: { ...draft, application }, targets };
}

async function checkAndRoute(given: Draft, config: ProjectConfig, parts: RouteParts): Promise<Routed> {
  const named = given.application;
  const draft =
    named === undefined
      ? given
      : { ...given, application: found("application", named, config.applications.find(named))._id };
  if (!draft.replayOf && !isOwnType(draft.type)) await checkAgainstProject(draft, config, parts.expressions);
  if (draft.destinations) return { draft, targets: draft.destinations };
  if (draft.endpoint !== undefined) return toEndpoint(draft, draft.endpoint, config);

  const { targets, filterErrors } = await chooseTargets(
    draft,
    [...candidatesFor(draft, config).values()],
    config.project._id,
    parts,
  );
  if (targets.length > parts.maxFanout) {
    throw invalidRequest(
      `the event matches ${targets.length} endpoints, and HOOKWRIGHT_MAX_FANOUT allows ${parts.maxFanout}`,
    );
  }
  return { draft, targets, filterErrors };
}

/** A request is kept and relayed even if it cannot be published, since its sender may never try again. */
async function routeRequest(draft: Draft, config: ProjectConfig, parts: RouteParts): Promise<Routed> {
  const listeners = [...config.listeners].filter(
    ({ listener, state }) => listener?.hook === draft.hook && state !== "disabled",
  );
  const relays = [...(draft.destinations ?? []), ...listeners.map(({ _id }) => ({ endpoint: _id }))];
  if (draft.addressing) return { draft, targets: relays };
  const { targets, filterErrors, refusal } = await routeEvent(
    { ...draft, destinations: undefined, replayOf: undefined },
    config,
    parts,
  );
  if (!refusal) return { draft, targets: [...relays, ...targets], filterErrors };
  const request = draft.request && { ...draft.request, error: `not published: ${refusal.message}` };
  return { draft: { ...draft, addressing: "hook", request }, targets: relays };
}

/** Says where an event goes. The cost follows its matches, and not the number of endpoints. */
export const route = (draft: Draft, config: ProjectConfig, parts: RouteParts): Promise<Routed> =>
  (draft.hook ? routeRequest : routeEvent)(draft, config, parts);

function routeEvent(draft: Draft, config: ProjectConfig, parts: RouteParts): Promise<Routed> {
  return checkAndRoute(draft, config, parts).catch((error) => {
    // A refusal that may pass must fail the whole call, or a batch would lose its order.
    if (!(error instanceof ApiError) || error.options.retryAfterSeconds) throw error;
    return { draft, targets: [], refusal: error };
  });
}
