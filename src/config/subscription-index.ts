import type { Pair } from "../base/pairs.js";
import type { SubscriptionDoc } from "../model/subscription.js";

/** An application's id, NO_APPLICATION or EVERYONE. */
export type Audience = string;
export const NO_APPLICATION: Audience = "";
export const EVERYONE: Audience = "*";

/** Neither an audience nor a pattern holds a space. */
const keyOf = (audience: Audience, pattern: string, channel = "", label?: Pair): string =>
  `${audience} ${pattern} ${channel.length} ${channel}${label ? `${label.name.length} ${label.name}${label.value}` : ""}`;

/** Labels of which an event must have at least one to match. */
function neededLabels({ labelFilters, matchesAnyLabel }: SubscriptionDoc): (Pair | undefined)[] {
  if (!labelFilters) return [undefined];
  const filters = matchesAnyLabel ? labelFilters : labelFilters.slice(0, 1);
  return filters.flatMap(({ name, value: values }) => [values].flat().map((value) => ({ name, value })));
}

function keysOf(subscription: SubscriptionDoc): string[] {
  const { application = NO_APPLICATION, eventType, channel } = subscription;
  return neededLabels(subscription).flatMap((label) =>
    [application, EVERYONE].map((audience) => keyOf(audience, eventType, channel, label)),
  );
}

/** Finds the enabled subscriptions that may match an event, at a cost that follows their number and no other. */
export class SubscriptionIndex {
  private readonly byKey = new Map<string, Set<SubscriptionDoc>>();

  add(subscription: SubscriptionDoc): void {
    if (!subscription.isEnabled) return;
    for (const key of keysOf(subscription))
      this.byKey.set(key, (this.byKey.get(key) ?? new Set<SubscriptionDoc>()).add(subscription));
  }

  remove(subscription: SubscriptionDoc): void {
    for (const key of keysOf(subscription)) {
      const peers = this.byKey.get(key);
      if (peers?.delete(subscription) && peers.size === 0) this.byKey.delete(key);
    }
  }

  /** Those with exactly this pattern and channel that have no label filter, or whose filter names one of `labels`. */
  find(
    audience: Audience,
    pattern: string,
    channel: string | undefined,
    labels: Pair[] = [],
  ): Iterable<SubscriptionDoc> {
    const unfiltered = this.byKey.get(keyOf(audience, pattern, channel)) ?? [];
    if (labels.length === 0) return unfiltered;
    return new Set([
      ...unfiltered,
      ...labels.flatMap((label) => [...(this.byKey.get(keyOf(audience, pattern, channel, label)) ?? [])]),
    ]);
  }
}
