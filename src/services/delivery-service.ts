import { DeliveryService, DeliveryStatusSchema } from "../../gen/hookwright/v1/delivery_pb.js";
import type { DeliveryFilter } from "../store/deliveries.js";
import type { DeliveryDoc } from "../store/delivery-doc.js";
import { attemptViews, deliveryView } from "./delivery-view.js";
import { type PageRequest, readPage, sliceOf } from "./paging.js";
import type { ServiceParts } from "./parts.js";
import { type Call, implement, type Rpc } from "./service.js";
import { wordOf } from "./wire-values.js";

/** A handler that does something to one delivery and replies with it. */
export function onDelivery({ configs }: ServiceParts, action: (project: string, id: string) => Promise<DeliveryDoc>) {
  return async ({ id }: { id: string }, { project }: Call) => ({
    delivery: deliveryView(await action(project, id), await configs.current(project)),
  });
}

export async function listDeliveries(
  { store, configs }: ServiceParts,
  request: PageRequest & { eventId: string; endpointId: string },
  filter: DeliveryFilter,
) {
  const whole = { ...filter, event: request.eventId || undefined, endpoint: request.endpointId || undefined };
  const { rows, pagination } = await readPage(request, {
    prefix: "dlv",
    read: (range) => store.deliveries.list(whole, range),
  });
  const config = await configs.current(filter.project);
  return { data: rows.map((row) => deliveryView(row, config)), pagination };
}

export function createDeliveryService(parts: ServiceParts): Rpc[] {
  const { actions } = parts;
  return implement(DeliveryService, {
    listDeliveries: (request, { project }) =>
      listDeliveries(parts, request, { project, status: wordOf(DeliveryStatusSchema, request.status) }),

    async listAttempts(request, { project }) {
      const attempts = attemptViews(await actions.get(project, request.id)).map((view) => ({ _id: view.id, view }));
      const { rows, pagination } = await readPage(request, {
        prefix: "att",
        read: (range) => sliceOf(attempts, range),
      });
      return { data: rows.map(({ view }) => view), pagination };
    },

    getDelivery: onDelivery(parts, actions.get),
    retryDelivery: onDelivery(parts, actions.retry),
    cancelDelivery: onDelivery(parts, actions.cancel),
    replayDelivery: onDelivery(parts, actions.replay),
  });
}
