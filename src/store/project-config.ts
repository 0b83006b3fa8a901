import type { EndpointDoc } from "./endpoints.js";
import type { ProjectDoc } from "./projects.js";
import type { SubscriptionDoc } from "./subscriptions.js";

/** A pattern holds no space. */
const indexKey = (pattern: string, channel = ""): string => `${pattern} ${channel}`;

/** A node's copy of one project's configuration, indexed for routing. The cache updates it in place. */
export class ProjectConfig {
  readonly endpoints = new Map<string, EndpointDoc>();
  readonly subscriptions = new Map<string, SubscriptionDoc>();
  private readonly byEndpoint = new Map<string, SubscriptionDoc[]>();
  private readonly byPattern = new Map<string, Set<SubscriptionDoc>>();

  constructor(public project: ProjectDoc) {}

  /** Oldest first. */
  subscriptionsOf(endpoint: string): SubscriptionDoc[] {
    return this.byEndpoint.get(endpoint) ?? [];
  }

  /** The enabled subscriptions with exactly this pattern and channel. An endpoint's come oldest first. */
  subscribedTo(pattern: string, channel: string | undefined): Iterable<SubscriptionDoc> {
    return this.byPattern.get(indexKey(pattern, channel)) ?? [];
  }

  addEndpoint(endpoint: EndpointDoc, subscriptions: SubscriptionDoc[]): void {
    this.endpoints.set(endpoint._id, endpoint);
    this.byEndpoint.set(endpoint._id, subscriptions);
    for (const subscription of subscriptions) {
      this.subscriptions.set(subscription._id, subscription);
      if (!subscription.isEnabled) continue;
      const key = indexKey(subscription.eventType, subscription.channel);
      this.byPattern.set(key, (this.byPattern.get(key) ?? new Set<SubscriptionDoc>()).add(subscription));
    }
  }

  removeEndpoint(id: string): void {
    for (const subscription of this.subscriptionsOf(id)) {
      this.subscriptions.delete(subscription._id);
      const key = indexKey(subscription.eventType, subscription.channel);
      const peers = this.byPattern.get(key);
      if (peers?.delete(subscription) && peers.size === 0) this.byPattern.delete(key);
    }
    this.byEndpoint.delete(id);
    this.endpoints.delete(id);
  }
}
