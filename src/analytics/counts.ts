import { BUCKET_FACTOR, type Cell, type Counts } from "../store/rollups.js";

export function addCounts(sum: Counts, more: Counts): Counts {
  for (const [name, count] of Object.entries(more) as [keyof Counts, number][]) sum[name] = (sum[name] ?? 0) + count;
  return sum;
}

export const sumOf = (cells: Pick<Cell, "counts">[]): Counts =>
  cells.reduce<Counts>((sum, { counts }) => addCounts(sum, counts), {});

/** The counts whose names start with `kind:`, by the rest of their names. */
export function countsOf(counts: Counts, kind: "status" | "dead" | "result" | "bucket"): [string, number][] {
  return Object.entries(counts).flatMap(([name, count = 0]) =>
    name.startsWith(`${kind}:`) ? [[name.slice(kind.length + 1), count]] : [],
  );
}

export const totalOf = (counts: Counts, kind: Parameters<typeof countsOf>[1]): number =>
  countsOf(counts, kind).reduce((sum, [, count]) => sum + count, 0);

export const failedAttemptsOf = (counts: Counts): number =>
  totalOf(counts, "result") - (counts["result:http_2xx"] ?? 0);

/** The duration that this share of the attempts did not exceed: the middle of its bucket. */
export function percentileOf(counts: Counts, share: number): number | undefined {
  let rank = Math.ceil(totalOf(counts, "bucket") * share);
  for (const [bucket, count] of countsOf(counts, "bucket").sort(([a], [b]) => Number(a) - Number(b))) {
    rank -= count;
    if (rank <= 0) return Math.round(BUCKET_FACTOR ** (Number(bucket) + 0.5) - 1);
  }
  return undefined;
}
