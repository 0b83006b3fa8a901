import type { IndexDescription } from "mongodb";

/** An index with no entry for documents that lack `field`, so that an unused feature costs nothing. */
const onlyWith = (field: string) => ({ partialFilterExpression: { [field]: { $exists: true } } });

/** The same, but a query can prove it from the index alone, and so skip from one lane or key to the next. */
const onlyWithNumber = (field: string) => ({ partialFilterExpression: { [field]: { $gte: 0 } } });

/** Every index, by collection. Index entries per event set the speed, so each must earn its place. */
export const INDEXES: Record<string, IndexDescription[]> = {
  events: [
    { name: "by_status", key: { project: 1, status: 1, _id: 1 } },
    { name: "by_type", key: { project: 1, type: 1, _id: 1 }, ...onlyWith("type") },
    { name: "by_channel", key: { project: 1, channel: 1, _id: 1 }, ...onlyWith("channel") },
    { name: "by_label", key: { project: 1, labels: 1, _id: 1 }, ...onlyWith("labels") },
    { name: "by_endpoint", key: { "targets.endpoint": 1, _id: 1 }, ...onlyWith("targets.endpoint") },
    { name: "idempotency", key: { project: 1, slot: 1, idempotencyKey: 1 }, unique: true, ...onlyWith("fingerprint") },
  ],
  deliveries: [
    { name: "work", key: { lane: 1, due: 1, _id: 1 }, ...onlyWithNumber("due") },
    { name: "lines", key: { lane: 1, orderKey: 1, position: 1 }, ...onlyWithNumber("position") },
    { name: "by_event", key: { event: 1, _id: 1 } },
    { name: "by_status", key: { project: 1, status: 1, _id: 1 } },
    { name: "by_lane", key: { lane: 1, status: 1, _id: 1 } },
    { name: "by_reason", key: { project: 1, status: 1, reason: 1, _id: 1 }, ...onlyWith("reason") },
  ],
  endpoints: [
    { name: "by_project", key: { project: 1, _id: 1 } },
    { name: "by_state", key: { project: 1, state: 1, _id: 1 } },
  ],
  subscriptions: [
    { name: "by_project", key: { project: 1, _id: 1 } },
    { name: "by_type", key: { project: 1, eventType: 1, _id: 1 } },
    { name: "by_channel", key: { project: 1, channel: 1, _id: 1 }, ...onlyWith("channel") },
    { name: "by_enabled", key: { project: 1, isEnabled: 1, _id: 1 } },
    { name: "selector", key: { project: 1, endpoint: 1, selector: 1 }, unique: true },
  ],
  api_keys: [{ name: "by_hash", key: { hash: 1 }, unique: true }],
  workers: [{ name: "expiry", key: { seenAt: 1 }, expireAfterSeconds: 3600 }],
};
