import type { MessageInitShape } from "@bufbuild/protobuf";
import { AttemptResultSchema, type AttemptSchema } from "../../gen/hookwright/v1/common_pb.js";
import { type DeliverySchema, DeliveryStatusSchema, DlqReasonSchema } from "../../gen/hookwright/v1/delivery_pb.js";
import { fromPairs } from "../base/pairs.js";
import { rulesFor } from "../deliver/rules.js";
import { awaitsItsTurn, type DeliveryDoc, isUnfinished } from "../store/delivery-doc.js";
import type { ProjectConfig } from "../store/project-config.js";
import { createdAt, numberOf, timestampOf } from "./wire-values.js";

export type AttemptView = MessageInitShape<typeof AttemptSchema> & { id: string };

/** The attempts that the row was read with, oldest first. */
export function attemptViews({ _id, attempts, log = [] }: DeliveryDoc): AttemptView[] {
  return log.map((attempt, index) => ({
    id: attempt.id,
    deliveryId: _id,
    attemptNumber: attempts - log.length + index + 1,
    at: createdAt(attempt.id),
    durationMs: attempt.durationMs,
    url: attempt.url,
    result: numberOf(AttemptResultSchema, attempt.result),
    responseStatus: attempt.status,
    responseHeaders: fromPairs(attempt.headers),
    responseBody: attempt.body?.toString(),
    error: attempt.error,
  }));
}

export function deliveryView(row: DeliveryDoc, config: ProjectConfig): MessageInitShape<typeof DeliverySchema> {
  const { address, policy } = rulesFor(row, config);
  return {
    id: row._id,
    eventId: row.event,
    eventType: row.type,
    endpointId: row.endpoint,
    subscriptionId: row.subscription,
    url: address?.url,
    status: numberOf(DeliveryStatusSchema, row.status),
    attempts: row.attempts,
    maxAttempts: policy.maxAttempts,
    lastAttempt: attemptViews({ ...row, log: row.log?.slice(-1) })[0],
    nextAttemptAt: isUnfinished(row) && !awaitsItsTurn(row) ? timestampOf(row.due) : undefined,
    orderKey: row.orderKey,
    replayOf: row.replayOf,
    dlqReason: numberOf(DlqReasonSchema, row.reason),
    dlqMovedAt: row.status === "dead" ? timestampOf(row.completedAt) : undefined,
    dlqRetryCount: row.dlqRetries,
    dlqLastRetryAt: timestampOf(row.dlqRetriedAt),
    createdAt: createdAt(row._id),
    completedAt: timestampOf(row.completedAt),
  };
}
