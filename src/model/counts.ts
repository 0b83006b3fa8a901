import type { AttemptResult, DeliveryStatus, DlqReason } from "./delivery.js";
import { TAKEN } from "./delivery.js";

/** Durations are counted in buckets that each span this factor, so even a rounded percentile is within 5 %. */
const BUCKET_FACTOR = 1.05;

export const bucketOf = (ms: number): number => Math.floor(Math.log(ms + 1) / Math.log(BUCKET_FACTOR));

/** Deliveries by status and, if dead, by reason; attempts by result and by bucket; and the attempts' time in all. */
export type Counts = Partial<
  Record<
    `status:${DeliveryStatus}` | `dead:${DlqReason}` | `result:${AttemptResult}` | `bucket:${number}` | "ms",
    number
  >
>;

/** Adds to `sum` in place, or subtracts with a `sign` of -1. A count that comes to zero is left out. */
export function addCounts(sum: Counts, more: Counts = {}, sign: 1 | -1 = 1): Counts {
  for (const [name, count] of Object.entries(more) as [keyof Counts, number][]) {
    const total = (sum[name] ?? 0) + sign * count;
    if (total === 0) delete sum[name];
    else sum[name] = total;
  }
  return sum;
}

export const sumOf = (parts: { counts: Counts }[]): Counts =>
  parts.reduce<Counts>((sum, { counts }) => addCounts(sum, counts), {});

/** The counts whose names start with `kind:`, by the rest of their names. */
export function countsOf(counts: Counts, kind: "status" | "dead" | "result" | "bucket"): [string, number][] {
  return Object.entries(counts).flatMap(([name, count = 0]) =>
    name.startsWith(`${kind}:`) ? [[name.slice(kind.length + 1), count]] : [],
  );
}

export const totalOf = (counts: Counts, kind: Parameters<typeof countsOf>[1]): number =>
  countsOf(counts, kind).reduce((sum, [, count]) => sum + count, 0);

export const failedAttemptsOf = (counts: Counts): number =>
  totalOf(counts, "result") - (counts[`result:${TAKEN}`] ?? 0);

/** The duration that this share of the attempts did not exceed: the middle of its bucket. */
export function percentileOf(counts: Counts, share: number): number | undefined {
  let rank = Math.ceil(totalOf(counts, "bucket") * share);
  for (const [bucket, count] of countsOf(counts, "bucket").sort(([a], [b]) => Number(a) - Number(b))) {
    rank -= count;
    if (rank <= 0) return Math.round(BUCKET_FACTOR ** (Number(bucket) + 0.5) - 1);
  }
  return undefined;
}
