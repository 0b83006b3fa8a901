import { DlqReasonSchema } from "../../gen/hookwright/v1/delivery_pb.js";
import { DlqService } from "../../gen/hookwright/v1/dlq_pb.js";
import { ApiError } from "../base/errors.js";
import { chunksOf } from "../base/grouping.js";
import { listDeliveries, onDelivery } from "./delivery-service.js";
import { errorView } from "./error-view.js";
import type { ServiceParts } from "./parts.js";
import { type Call, implement, type Rpc } from "./service.js";
import { wordOf } from "./wire-values.js";

const TOP_ENDPOINTS = 10;
const ACTIONS_AT_ONCE = 10;

async function forEachId(ids: string[], call: Call, action: (project: string, id: string) => Promise<unknown>) {
  const distinct = [...new Set(ids)];
  const refusals = new Map<string, ReturnType<typeof errorView>>();
  for (const some of chunksOf(distinct, ACTIONS_AT_ONCE)) {
    await Promise.all(
      some.map((id) =>
        action(call.project, id).catch((error) => {
          if (!(error instanceof ApiError)) throw error;
          refusals.set(id, errorView(error, call.spell));
        }),
      ),
    );
  }
  return { done: distinct.length - refusals.size, skipped: refusals.size, errors: Object.fromEntries(refusals) };
}

export function createDlqService(parts: ServiceParts): Rpc[] {
  const { store, configs, actions } = parts;
  return implement(DlqService, {
    listDeadLetters: (request, { project }) =>
      listDeliveries(parts, request, { project, status: "dead", reason: wordOf(DlqReasonSchema, request.reason) }),

    async getDlqStats(_request, { project }) {
      const { byReason, byLane } = await store.deliveries.countDead(project, TOP_ENDPOINTS);
      const { endpoints } = await configs.current(project);
      return {
        total: byReason.reduce((sum, { count }) => sum + count, 0),
        byReason: Object.fromEntries(byReason.map(({ _id, count }) => [_id, count])),
        topFailingEndpoints: byLane.map(({ endpoint, url, count }) => ({
          endpointId: endpoint ?? undefined,
          endpointUrl: url ?? endpoints.get(endpoint ?? "")?.url,
          count,
        })),
      };
    },

    retryDeadLetter: onDelivery(parts, actions.retryDead),
    archiveDeadLetter: onDelivery(parts, actions.archive),

    async retryDeadLetters({ ids }, call) {
      const { done, ...rest } = await forEachId(ids, call, actions.retryDead);
      return { queued: done, ...rest };
    },

    async archiveDeadLetters({ ids }, call) {
      const { done, ...rest } = await forEachId(ids, call, actions.archive);
      return { archived: done, ...rest };
    },
  });
}
