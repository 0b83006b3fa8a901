// Finds the subscriptions that want an event.

import type { Pair } from "../base/pairs.js";
import type { SecretBox } from "../base/secret-box.js";
import type { Expressions, FilterInput, FilterVerdict } from "../expressions/expressions.js";
import { openHeaders } from "../model/custom-headers.js";
import type { EventContent, EventDoc } from "../model/event.js";
import { patternsMatching } from "../model/event-types.js";
import type { SubscriptionDoc } from "../model/subscription.js";
import type { ProjectConfig } from "./project-config.js";
import { EVERYONE, NO_APPLICATION } from "./subscription-index.js";

const KEPT_FILTER_ERRORS = 10;

export type Matchable = EventContent & Pick<EventDoc, "channel" | "application" | "broadcast">;
export type Matches = Pick<EventDoc, "targets" | "filterErrors">;

/** Each endpoint's subscriptions that match but for their expression, the one that should win first. */
type Candidates = Map<string, SubscriptionDoc[]>;

export interface MatchParts {
  expressions: Expressions;
  box: SecretBox;
}

export function hasLabels(
  { labelFilters, matchesAnyLabel }: Pick<SubscriptionDoc, "labelFilters" | "matchesAnyLabel">,
  labels: Pair[] = [],
): boolean {
  const holds = (filter: NonNullable<typeof labelFilters>[number]): boolean =>
    labels.some(({ name, value }) => name === filter.name && [filter.value].flat().includes(value));
  return !labelFilters || (matchesAnyLabel ? labelFilters.some(holds) : labelFilters.every(holds));
}

const isFiltered = (subscription: SubscriptionDoc): number =>
  Number(Boolean(subscription.labelFilters || subscription.filterExpression));
const filteredThenOldest = (a: SubscriptionDoc, b: SubscriptionDoc): number =>
  isFiltered(b) - isFiltered(a) || (a._id < b._id ? -1 : 1);

export function candidatesFor(event: Omit<Matchable, "payload">, config: ProjectConfig): Candidates {
  const { type, channel, labels } = event;
  const audience = event.broadcast ? EVERYONE : (event.application ?? NO_APPLICATION);
  const candidates: Candidates = new Map();
  for (const pattern of patternsMatching(type)) {
    for (const wanted of channel ? [channel, undefined] : [undefined]) {
      for (const subscription of [...config.index.find(audience, pattern, wanted, labels)].sort(filteredThenOldest)) {
        const endpoint = config.endpoints.get(subscription.endpoint);
        if (!endpoint || config.stateOf(endpoint) === "disabled" || !hasLabels(subscription, labels)) continue;
        const own = candidates.get(endpoint._id);
        if (own) own.push(subscription);
        else candidates.set(endpoint._id, [subscription]);
      }
    }
  }
  return candidates;
}

function targetOf(
  { _id, endpoint, application, transform, unordered }: SubscriptionDoc,
  unfiltered?: string[],
): Matches["targets"][number] {
  return { endpoint, application, subscription: _id, transform, unfiltered, unordered: unordered || undefined };
}

async function applyFilters(
  candidates: SubscriptionDoc[][],
  judge: (source: string) => Promise<FilterVerdict>,
): Promise<Matches> {
  const errors: Pair[] = [];
  async function choose(subscriptions: SubscriptionDoc[]): Promise<Matches["targets"]> {
    const undecided: SubscriptionDoc[] = [];
    for (const subscription of subscriptions) {
      const verdict = subscription.filterExpression ? await judge(subscription.filterExpression) : { matches: true };
      if ("cutOff" in verdict) undecided.push(subscription);
      else if (verdict.matches) {
        if (undecided.length === 0) return [targetOf(subscription)];
        undecided.push(subscription);
        break;
      } else if (verdict.error) errors.push({ name: subscription._id, value: verdict.error });
    }
    if (!undecided[0]) return [];
    const unordered = undecided.every((each) => each.unordered);
    const ids = undecided.map(({ _id }) => _id);
    return [targetOf({ ...undecided[0], unordered }, ids)];
  }
  const targets = (await Promise.all(candidates.map(choose))).flat();
  return { targets, filterErrors: errors.length > 0 ? errors.slice(0, KEPT_FILTER_ERRORS) : undefined };
}

/** One target for each endpoint of which a subscription matches. */
export function chooseTargets(
  event: Matchable,
  candidates: SubscriptionDoc[][],
  project: string,
  { expressions, box }: MatchParts,
): Matches | Promise<Matches> {
  const winners = candidates.map(([first]) => first as SubscriptionDoc);
  if (!winners.some(({ filterExpression }) => filterExpression))
    return { targets: winners.map((winner) => targetOf(winner)) };
  const input: FilterInput = filterInputOf(event, box);
  const verdicts = new Map<string, Promise<FilterVerdict>>();
  return applyFilters(candidates, (source) => {
    const verdict = verdicts.get(source) ?? expressions.filterQuickly(project, source, input);
    verdicts.set(source, verdict);
    return verdict;
  });
}

export function filterInputOf(
  { payload, isBinary, type, labels = [], headers }: EventContent,
  box: SecretBox,
): FilterInput {
  return { payload: isBinary ? undefined : payload, type, labels, headers: openHeaders(headers, box) };
}
