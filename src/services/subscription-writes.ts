// What the subscription and endpoint services share: an endpoint's `event_types` are subscriptions too.
import { hash } from "node:crypto";
import { wrongState } from "../base/errors.js";
import { newId } from "../base/ids.js";
import { LIMITS } from "../base/limits.js";
import { isDuplicate } from "../store/connection.js";
import type { Store } from "../store/store.js";
import type { SubscriptionDoc } from "../store/subscriptions.js";

/** Whether an endpoint's `event_types` shows and manages this subscription. */
export const isShorthand = ({ channel }: SubscriptionDoc): boolean => channel === undefined;

export function withSelector(subscription: SubscriptionDoc): SubscriptionDoc {
  const { eventType, channel } = subscription;
  return {
    ...subscription,
    selector: hash("sha256", JSON.stringify({ eventType, channel }), "base64url").slice(0, 22),
  };
}

export function newSubscription(project: string, endpoint: string, eventType: string): SubscriptionDoc {
  const record = { _id: newId("sub"), project, version: 1, updatedAt: Date.now() };
  return withSelector({ ...record, endpoint, eventType, selector: "", unordered: false, isEnabled: true });
}

export function checkSubscriptionCount(count: number): void {
  if (count <= LIMITS.subscriptionsPerEndpoint) return;
  throw wrongState(
    `an endpoint can have at most ${LIMITS.subscriptionsPerEndpoint} subscriptions: use a pattern such as order.*`,
  );
}

/** Adds before it removes, so that an event that matches both the old and the new list is never missed. */
export async function setEventTypes(
  store: Store,
  { project, _id }: { project: string; _id: string },
  patterns: string[],
) {
  const existing = await store.subscriptions.load(project, [_id]);
  const present = existing.filter(isShorthand);
  const added = [...new Set(patterns)].filter((pattern) => !present.some(({ eventType }) => eventType === pattern));
  const removed = present.filter(({ eventType }) => !patterns.includes(eventType));
  checkSubscriptionCount(existing.length + added.length - removed.length);

  const ignoreDuplicate = (error: unknown): void => {
    if (!isDuplicate(error)) throw error;
  };
  await Promise.all(
    added.map((pattern) => store.subscriptions.insert(newSubscription(project, _id, pattern)).catch(ignoreDuplicate)),
  );
  await Promise.all(removed.map((subscription) => store.subscriptions.remove(project, subscription._id)));
}
