import type { Db } from "mongodb";
import type { Scope } from "../model/scope.js";
import type { SubscriptionDoc } from "../model/subscription.js";
import { createRecords } from "./records.js";

type Owner = { endpoint: string } | { application: string } | { eventType: string };

export function createSubscriptionStore(db: Db) {
  const subscriptions = db.collection<SubscriptionDoc>("subscriptions");
  return {
    ...createRecords(subscriptions),
    /** Those of the given endpoints, or else all of the project's; oldest first. */
    ofEndpoints: async (project: string, endpoints?: string[]): Promise<SubscriptionDoc[]> =>
      endpoints?.length === 0
        ? []
        : subscriptions
            .find(
              { project, endpoint: endpoints && { $in: endpoints } },
              { sort: { _id: 1 }, hint: endpoints ? "selector" : "by_project" },
            )
            .toArray(),
    countOfType: (scope: Scope, eventType: string): Promise<number> =>
      subscriptions.countDocuments({ ...scope, eventType }),
    async removeAll(project: string, owner: Owner): Promise<void> {
      await subscriptions.deleteMany({ project, ...owner });
    },
  };
}
