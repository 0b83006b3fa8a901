// What the subscription and endpoint services share: an endpoint's `event_types` are subscriptions too.
import { hash } from "node:crypto";
import { idsOf } from "../../base/grouping.js";
import { newRecord } from "../../model/config-record.js";
import type { EndpointDoc } from "../../model/endpoint.js";
import type { SubscriptionDoc } from "../../model/subscription.js";
import type { Store } from "../../store/store.js";
import { withinLimit } from "../common/counted-limits.js";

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

/** Runs `write`, unless the endpoint would have too many subscriptions after it. */
export function withRoomFor<T>(
  store: Store,
  { project, _id }: EndpointDoc,
  { added, removed = [] }: { added: SubscriptionDoc[]; removed?: SubscriptionDoc[] },
  write: () => Promise<T>,
): Promise<T> {
  const count = () => store.subscriptions.countOfEndpoint(project, _id, idsOf(removed));
  return withinLimit(store, { limit: "subscriptionsPerEndpoint", owner: _id, places: added.length, count }, write);
}

/** Adds before it removes, so that an event that matches both the old and the new list is never missed. */
export async function setEventTypes(store: Store, endpoint: EndpointDoc, patterns: string[]): Promise<void> {
  const { project, _id, version } = endpoint;
  const wanted = [...new Set(patterns)].map((pattern) => newSubscription(endpoint, pattern));
  // It is being created, so it has none yet, and no other call knows its id.
  if (version === 1) return void (await store.subscriptions.insertNew(wanted));

  const present = (await store.subscriptions.ofEndpoints(project, [_id])).filter(isShorthand);
  const added = wanted.filter((each) => !present.some(({ eventType }) => eventType === each.eventType));
  const removed = present.filter(({ eventType }) => !patterns.includes(eventType));
  await withRoomFor(store, endpoint, { added, removed }, async () => {
    await store.subscriptions.insertNew(added);
    if (removed.length > 0) await store.subscriptions.removeAll(project, { _id: { $in: idsOf(removed) } });
  });
}
