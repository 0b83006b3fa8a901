// What the subscription and endpoint services share: an endpoint's `event_types` are subscriptions too.
import { hash } from "node:crypto";
import { wrongState } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { newRecord } from "../../model/config-record.js";
import type { EndpointDoc } from "../../model/endpoint.js";
import type { SubscriptionDoc } from "../../model/subscription.js";
import { unlessDuplicate } from "../../store/connection.js";
import type { Store } from "../../store/store.js";

/** Whether an endpoint's `event_types` shows and manages this subscription. */
export const isShorthand = ({ channel, labelFilters, filterExpression }: SubscriptionDoc): boolean =>
  !channel && !labelFilters && !filterExpression;

export function withSelector(subscription: SubscriptionDoc): SubscriptionDoc {
  const { eventType, channel, labelFilters = [], filterExpression } = subscription;
  const labels = labelFilters
    .map(({ name, value }) => JSON.stringify([name, [...new Set([value].flat())].sort()]))
    .sort();
  const any = labels.length > 1 && subscription.matchesAnyLabel === true;
  const selector = hash(
    "sha256",
    JSON.stringify({ eventType, channel, labels, any, filterExpression }),
    "base64url",
  ).slice(0, 22);
  return { ...subscription, selector };
}

export function newSubscription(
  { _id: endpoint, project, application }: EndpointDoc,
  eventType: string,
): SubscriptionDoc {
  return withSelector({
    ...newRecord("sub", project),
    endpoint,
    application,
    eventType,
    selector: "",
    unordered: false,
    isEnabled: true,
  });
}

export function checkSubscriptionCount(count: number): void {
  if (count <= LIMITS.subscriptionsPerEndpoint) return;
  throw wrongState(
    `an endpoint can have at most ${LIMITS.subscriptionsPerEndpoint} subscriptions: use a pattern such as order.*`,
  );
}

/** Adds before it removes, so that an event that matches both the old and the new list is never missed. */
export async function setEventTypes(store: Store, endpoint: EndpointDoc, patterns: string[]): Promise<void> {
  const { project, _id } = endpoint;
  const existing = await store.subscriptions.ofEndpoints(project, [_id]);
  const present = existing.filter(isShorthand);
  const added = [...new Set(patterns)].filter((pattern) => !present.some(({ eventType }) => eventType === pattern));
  const removed = present.filter(({ eventType }) => !patterns.includes(eventType));
  checkSubscriptionCount(existing.length + added.length - removed.length);

  await Promise.all(
    added.map((pattern) => unlessDuplicate(store.subscriptions.insert(newSubscription(endpoint, pattern)))),
  );
  await Promise.all(removed.map((subscription) => store.subscriptions.remove({ project }, subscription._id)));
}
