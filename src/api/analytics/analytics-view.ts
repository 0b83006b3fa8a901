import type { DeliverySummarySchema, LatencySchema } from "../../../gen/hookwright/v1/analytics_pb.js";
import type { Counts } from "../../model/counts.js";
import { percentileOf, totalOf } from "../../model/counts.js";
import type { DeliveryStatus } from "../../model/delivery.js";
import type { View } from "../common/service.js";

export const countWith = (counts: Counts, ...statuses: DeliveryStatus[]): bigint =>
  BigInt(statuses.reduce((sum, status) => sum + (counts[`status:${status}`] ?? 0), 0));

export const givenUpIn = (counts: Counts): bigint => countWith(counts, "dead", "failed");

export function summaryView(counts: Counts): View<typeof DeliverySummarySchema> {
  const successCount = countWith(counts, "delivered");
  const decided = Number(successCount + givenUpIn(counts));
  return {
    totalDeliveries: BigInt(totalOf(counts, "status")),
    successCount,
    failedCount: givenUpIn(counts),
    pendingCount: countWith(counts, "queued", "retrying"),
    processingCount: countWith(counts, "delivering"),
    dlqCount: countWith(counts, "dead"),
    unsentCount: countWith(counts, "canceled", "skipped"),
    successRate: decided > 0 ? Math.round((Number(successCount) / decided) * 10_000) / 100 : undefined,
    totalAttempts: BigInt(totalOf(counts, "result")),
  };
}

export function latencyView(counts: Counts): View<typeof LatencySchema> {
  const attempts = totalOf(counts, "result");
  if (attempts === 0) return {};
  const [p50, p95, p99] = [0.5, 0.95, 0.99].map((share) => percentileOf(counts, share));
  return { p50, p95, p99, avg: Math.round((counts.ms ?? 0) / attempts) };
}
