// Whether a subscription wants an event, its filter expression apart, and which of an endpoint's subscriptions wins.
// Routing, recovery and the dry run all ask here. The index only narrows down whom to ask.
import type { Pair } from "../base/pairs.js";
import type { EventDoc } from "../model/event.js";
import { patternsMatching } from "../model/event-types.js";
import type { LabelFilter, SubscriptionDoc } from "../model/subscription.js";

export type Selector = Pick<
  SubscriptionDoc,
  "isEnabled" | "application" | "eventType" | "channel" | "labelFilters" | "matchesAnyLabel"
>;
export type Selectable = Pick<EventDoc, "type" | "channel" | "labels" | "application" | "broadcast">;
export type Mismatch = "disabled" | "application" | "type" | "channel" | "labels";

/** An application's id, NO_APPLICATION or EVERYONE. */
export type Audience = string;
const NO_APPLICATION: Audience = "";
const EVERYONE: Audience = "*";

/** An event as subscriptions see it. */
export interface Traits {
  audience: Audience;
  /** The most specific first. */
  patterns: string[];
  channel?: string;
  labels: Pair[];
}

export function traitsOf({ type, channel, labels = [], application, broadcast }: Selectable): Traits {
  const audience = broadcast ? EVERYONE : (application ?? NO_APPLICATION);
  return { audience, patterns: patternsMatching(type), channel, labels };
}

export const audiencesOf = ({ application = NO_APPLICATION }: Selector): Audience[] => [application, EVERYONE];

function hasLabels({ labelFilters, matchesAnyLabel }: Selector, labels: Pair[]): boolean {
  if (!labelFilters) return true;
  const holds = ({ name, value: wanted }: LabelFilter): boolean => {
    const value = labels.find((label) => label.name === name)?.value;
    return value !== undefined && (typeof wanted === "string" ? wanted === value : wanted.includes(value));
  };
  return matchesAnyLabel ? labelFilters.some(holds) : labelFilters.every(holds);
}

/** Labels of which an event must have at least one to pass `hasLabels`. Nothing if it needs none. */
export function neededLabels({ labelFilters, matchesAnyLabel }: Selector): Pair[] | undefined {
  const filters = matchesAnyLabel ? labelFilters : labelFilters?.slice(0, 1);
  return filters?.flatMap(({ name, value: values }) => [values].flat().map((value) => ({ name, value })));
}

/** What keeps the subscription from matching; nothing if only its filter expression could. */
export function mismatchOf(selector: Selector, { audience, patterns, channel, labels }: Traits): Mismatch | undefined {
  if (!selector.isEnabled) return "disabled";
  if (!audiencesOf(selector).includes(audience)) return "application";
  if (!patterns.includes(selector.eventType)) return "type";
  if (selector.channel && selector.channel !== channel) return "channel";
  return hasLabels(selector, labels) ? undefined : "labels";
}

const specificity = ({ eventType }: SubscriptionDoc): number =>
  eventType.endsWith("*") ? eventType.length : Number.MAX_SAFE_INTEGER;
const hasChannel = ({ channel }: SubscriptionDoc): number => (channel ? 1 : 0);
const isFiltered = ({ labelFilters, filterExpression }: SubscriptionDoc): number =>
  labelFilters || filterExpression ? 1 : 0;

/** Sorts subscriptions that match one event, so that the one that gives the policy and transform is first. */
export const byPrecedence = (a: SubscriptionDoc, b: SubscriptionDoc): number =>
  specificity(b) - specificity(a) ||
  hasChannel(b) - hasChannel(a) ||
  isFiltered(b) - isFiltered(a) ||
  (a._id < b._id ? -1 : Number(a._id > b._id));
