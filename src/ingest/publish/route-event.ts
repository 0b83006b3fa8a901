import { ApiError, found, invalidField, invalidRequest } from "../../base/errors.js";
import { candidatesFor, chooseTargets, type Matches, type MatchParts } from "../../config/match.js";
import type { ProjectConfig } from "../../config/project-config.js";
import { isOwnType } from "../../model/event-types.js";
import { checkAgainstProject } from "./catalogue-check.js";
import type { Draft } from "./draft.js";

export interface RouteParts extends MatchParts {
  maxFanout: number;
}

/** A draft with its targets. A refused one goes on to the commit too, since it may repeat an event that is stored. */
export interface Routed extends Matches {
  draft: Draft;
  refusal?: ApiError;
}

/** Only a filter or a schema makes routing wait, and a promise at each step would cost more than the rest of it. */
type Eventually<T> = T | Promise<T>;

const andThen = <A, B>(value: Eventually<A>, next: (value: A) => Eventually<B>): Eventually<B> =>
  value instanceof Promise ? value.then(next) : next(value);

function toEndpoint(draft: Draft, id: string, config: ProjectConfig): Routed {
  const endpoint = found("endpoint", id, config.endpoints.get(id));
  const { application } = endpoint;
  if (draft.application !== undefined && draft.application !== application) {
    throw invalidField("endpoint_id", `does not belong to the application ${draft.application}`);
  }
  const targets = config.stateOf(endpoint) === "disabled" ? [] : [{ endpoint: id, application }];
  return { draft: { ...draft, application }, targets };
}

function withinFanOut(draft: Draft, { targets, filterErrors }: Matches, { maxFanout }: RouteParts): Routed {
  if (targets.length <= maxFanout) return { draft, targets, filterErrors };
  throw invalidRequest(`the event matches ${targets.length} endpoints, and HOOKWRIGHT_MAX_FANOUT allows ${maxFanout}`);
}

function findTargets(draft: Draft, config: ProjectConfig, parts: RouteParts): Eventually<Routed> {
  if (draft.destinations) return { draft, targets: draft.destinations };
  if (draft.endpoint !== undefined) return toEndpoint(draft, draft.endpoint, config);
  const matches = chooseTargets(draft, [...candidatesFor(draft, config).values()], config.project._id, parts);
  return andThen(matches, (known) => withinFanOut(draft, known, parts));
}

function checkAndRoute(given: Draft, config: ProjectConfig, parts: RouteParts): Eventually<Routed> {
  const named = given.application;
  const draft =
    named === undefined
      ? given
      : { ...given, application: found("application", named, config.applications.find(named))._id };
  const isChecked = !draft.replayOf && !isOwnType(draft.type);
  const check = isChecked ? checkAgainstProject(draft, config, parts.expressions) : undefined;
  return andThen(check, () => findTargets(draft, config, parts));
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

function routeEvent(draft: Draft, config: ProjectConfig, parts: RouteParts): Eventually<Routed> {
  function refused(error: unknown): Routed {
    // A refusal that may pass must fail the whole call, or a batch would lose its order.
    if (!(error instanceof ApiError) || error.options.retryAfterSeconds) throw error;
    return { draft, targets: [], refusal: error };
  }
  try {
    const routed = checkAndRoute(draft, config, parts);
    return routed instanceof Promise ? routed.catch(refused) : routed;
  } catch (error) {
    return Promise.resolve(error).then(refused);
  }
}

/** Says where events go. The cost follows their matches, and not the number of endpoints. */
export function routeAll(drafts: Draft[], config: ProjectConfig, parts: RouteParts): Eventually<Routed[]> {
  const all = drafts.map((draft) => (draft.hook ? routeRequest : routeEvent)(draft, config, parts));
  return all.some((routed) => routed instanceof Promise) ? Promise.all(all) : (all as Routed[]);
}
