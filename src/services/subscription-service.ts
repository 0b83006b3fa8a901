import {
  type CreateSubscriptionRequest,
  CreateSubscriptionRequestSchema,
  SubscriptionService,
  type UpdateSubscriptionRequest,
  UpdateSubscriptionRequestSchema,
} from "../../gen/hookwright/v1/subscription_pb.js";
import { alreadyExists, notFound } from "../base/errors.js";
import { checkPattern } from "../publish/event-types.js";
import { isDuplicate } from "../store/connection.js";
import type { ProjectConfig } from "../store/project-config.js";
import type { SubscriptionDoc } from "../store/subscriptions.js";
import { readPage } from "./paging.js";
import type { ServiceParts } from "./parts.js";
import { type Patch, patchOf } from "./patch.js";
import { overridesView, patchRetryPolicy } from "./retry-policy-fields.js";
import { implement, type Rpc } from "./service.js";
import { checkSubscriptionCount, newSubscription, withSelector } from "./subscription-writes.js";
import { createdAt, timestampOf } from "./wire-values.js";

type Settings = CreateSubscriptionRequest | UpdateSubscriptionRequest;

function applySettings(stored: SubscriptionDoc, request: Settings, patch: Patch<Settings>): SubscriptionDoc {
  const subscription = patch.pick(stored, {
    eventType: request.eventType ?? "*",
    channel: request.channel || undefined,
    timeoutMs: request.timeoutMs,
    unordered: request.unordered ?? false,
    isEnabled: request.isEnabled ?? true,
  });
  checkPattern("event_type", subscription.eventType);
  return withSelector({
    ...subscription,
    retryPolicy: patchRetryPolicy(stored.retryPolicy, request.retryPolicy, patch),
  });
}

function subscriptionView(subscription: SubscriptionDoc, config: ProjectConfig) {
  const { _id, endpoint, eventType, channel, retryPolicy, timeoutMs, unordered, isEnabled } = subscription;
  return {
    ...{ id: _id, endpointId: endpoint, eventType, channel, timeoutMs, unordered, isEnabled },
    endpointUrl: config.endpoints.get(endpoint)?.url,
    retryPolicy: retryPolicy && overridesView(retryPolicy),
    createdAt: createdAt(_id),
    updatedAt: timestampOf(subscription.updatedAt),
  };
}

function refuseDuplicate(error: unknown): never {
  throw isDuplicate(error) ? alreadyExists("the endpoint already has a subscription to the same events") : error;
}

function found(id: string, subscription: SubscriptionDoc | undefined): SubscriptionDoc {
  if (!subscription) throw notFound("subscription", id);
  return subscription;
}

export function createSubscriptionService({ store, configs, changes }: ServiceParts): Rpc[] {
  const { subscriptions } = store;
  const find = async (project: string, id: string) => found(id, await subscriptions.get(project, id));
  const write = <T>({ project, endpoint }: SubscriptionDoc, task: () => Promise<T>): Promise<T> =>
    changes.apply(project, { kind: "endpoint", id: endpoint }, () => task().catch(refuseDuplicate));
  const reply = async (subscription: SubscriptionDoc) => ({
    subscription: subscriptionView(subscription, await configs.current(subscription.project)),
  });

  return implement(SubscriptionService, {
    async createSubscription(request, { project }) {
      const { endpointId } = request;
      const patch = patchOf(CreateSubscriptionRequestSchema, request);
      const subscription = applySettings(newSubscription(project, endpointId, "*"), request, patch);
      const config = await configs.current(project);
      if (!config.endpoints.has(endpointId)) throw notFound("endpoint", endpointId);
      checkSubscriptionCount(config.subscriptionsOf(endpointId).length + 1);
      await write(subscription, () => subscriptions.insert(subscription));
      return reply(subscription);
    },

    async listSubscriptions(request, { project }) {
      const filter = {
        project,
        endpoint: request.endpointId || undefined,
        eventType: request.eventType || undefined,
        channel: request.channel || undefined,
        isEnabled: request.isEnabled,
      };
      const { rows, pagination } = await readPage(request, {
        prefix: "sub",
        read: (range) => subscriptions.list(filter, range),
      });
      const config = await configs.current(project);
      return { data: rows.map((subscription) => subscriptionView(subscription, config)), pagination };
    },

    getSubscription: async ({ id }, { project }) => reply(await find(project, id)),

    async updateSubscription(request, { project }) {
      const { id } = request;
      const patch = patchOf(UpdateSubscriptionRequestSchema, request);
      const change = (stored: SubscriptionDoc): SubscriptionDoc => applySettings(stored, request, patch);
      return reply(found(id, await write(await find(project, id), () => subscriptions.modify(project, id, change))));
    },

    async deleteSubscription({ id }, { project }) {
      await write(await find(project, id), () => subscriptions.remove(project, id));
      return {};
    },
  });
}
