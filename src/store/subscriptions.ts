import type { Db } from "mongodb";
import type { RetryOverrides } from "./endpoints.js";
import { type ConfigRecord, createRecords } from "./records.js";

export interface SubscriptionDoc extends ConfigRecord {
  endpoint: string;
  eventType: string;
  channel?: string;
  /** A digest of all that decides which events match. It is unique per endpoint. */
  selector: string;
  retryPolicy?: RetryOverrides;
  timeoutMs?: number;
  unordered: boolean;
  isEnabled: boolean;
}

export function createSubscriptionStore(db: Db) {
  const subscriptions = db.collection<SubscriptionDoc>("subscriptions");
  return {
    ...createRecords(subscriptions),
    /** Those of the given endpoints, or else all of the project's; oldest first. */
    load: (project: string, endpoints?: string[]): Promise<SubscriptionDoc[]> =>
      subscriptions
        .find({ project, ...(endpoints && { endpoint: { $in: endpoints } }) }, { sort: { _id: 1 } })
        .toArray(),
    async removeOfEndpoint(project: string, endpoint: string): Promise<void> {
      await subscriptions.deleteMany({ project, endpoint });
    },
  };
}
