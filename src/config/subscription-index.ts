import type { Pair } from "../base/pairs.js";
import type { SubscriptionDoc } from "../model/subscription.js";
import { type Audience, audiencesOf, byPrecedence, neededLabels, type Traits } from "./match-rule.js";

interface Peers {
  members: Set<SubscriptionDoc>;
  /** By precedence. It is made when an event needs it, and dropped by a change. */
  sorted?: SubscriptionDoc[];
}

/** An audience holds no space. */
function keyOf(audience: Audience, channel = "", label?: Pair): string {
  if (!channel && !label) return audience;
  return `${audience} ${channel.length} ${channel}${label ? `${label.name.length} ${label.name}${label.value}` : ""}`;
}

function keysOf(subscription: SubscriptionDoc): string[] {
  return (neededLabels(subscription) ?? [undefined]).flatMap((label) =>
    audiencesOf(subscription).map((audience) => keyOf(audience, subscription.channel, label)),
  );
}

/** Finds the enabled subscriptions that may match an event, at a cost that follows their number and no other. */
export class SubscriptionIndex {
  private readonly byPattern = new Map<string, Map<string, Peers>>();

  add(subscription: SubscriptionDoc): void {
    if (!subscription.isEnabled) return;
    const byKey = this.byPattern.get(subscription.eventType) ?? new Map<string, Peers>();
    this.byPattern.set(subscription.eventType, byKey);
    for (const key of keysOf(subscription))
      byKey.set(key, { members: (byKey.get(key)?.members ?? new Set()).add(subscription), sorted: undefined });
  }

  remove(subscription: SubscriptionDoc): void {
    const byKey = this.byPattern.get(subscription.eventType);
    if (!byKey) return;
    for (const key of keysOf(subscription)) {
      const peers = byKey.get(key);
      if (!peers?.members.delete(subscription)) continue;
      peers.sorted = undefined;
      if (peers.members.size === 0) byKey.delete(key);
    }
    if (byKey.size === 0) this.byPattern.delete(subscription.eventType);
  }

  /** Lists that hold every match, each by precedence. A subscription that names several labels can be in several. */
  find({ audience, patterns, channel, labels }: Traits): (readonly SubscriptionDoc[])[] {
    const lists: SubscriptionDoc[][] = [];
    function take(peers: Peers | undefined): void {
      if (!peers) return;
      peers.sorted ??= [...peers.members].sort(byPrecedence);
      lists.push(peers.sorted);
    }
    for (const pattern of patterns) {
      const byKey = this.byPattern.get(pattern);
      if (!byKey) continue;
      for (const wanted of channel ? [channel, undefined] : [undefined]) {
        for (const label of labels) take(byKey.get(keyOf(audience, wanted, label)));
        take(byKey.get(keyOf(audience, wanted)));
      }
    }
    return lists;
  }
}
