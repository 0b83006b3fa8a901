import { type Timestamp, timestampMs } from "@bufbuild/protobuf/wkt";
import { SortOrder } from "../../gen/hookwright/v1/common_pb.js";
import { invalidField } from "../base/errors.js";
import { type IdPrefix, idBoundary, isId } from "../base/ids.js";
import { LIMITS } from "../base/limits.js";
import { parseTimeRange } from "../base/times.js";
import type { IdRange } from "../store/paging.js";

const DEFAULT_LIMIT = 50;
/** Marks a cursor that goes on in the direction of `ending_before`. */
const BACKWARD = "before_";

/** The fields that every list request has. */
export interface PageRequest {
  limit?: number;
  cursor: string;
  startingAfter: string;
  endingBefore: string;
  order: SortOrder;
  since?: Timestamp;
  until?: Timestamp;
  startedAt: string;
}

export interface Page<Row> {
  rows: Row[];
  pagination: { nextCursor?: string; hasMore: boolean };
}

export interface PageSource<Row> {
  prefix: IdPrefix;
  read(range: IdRange): AsyncIterable<Row> | Iterable<Row>;
  /** For rows with payloads, whose pages are also bounded in bytes. */
  sizeOf?(row: Row): number;
}

function anchorOf(request: PageRequest, prefix: IdPrefix): { id?: string; isBackward: boolean } {
  const { cursor, startingAfter, endingBefore } = request;
  if (startingAfter && endingBefore) throw invalidField("ending_before", "cannot be combined with starting_after");
  const id = cursor.replace(BACKWARD, "") || startingAfter || endingBefore || undefined;
  if ((id !== undefined || cursor) && !isId(prefix, id ?? "")) {
    if (cursor) throw invalidField("cursor", "must be the next_cursor of a page of this list");
    throw invalidField(startingAfter ? "starting_after" : "ending_before", `must be an id that starts with ${prefix}_`);
  }
  return { id, isBackward: cursor ? cursor.startsWith(BACKWARD) : endingBefore !== "" };
}

/** The ids of the rows that were created within the request's time filters. */
export function idBoundsOf(
  request: Pick<PageRequest, "since" | "until" | "startedAt">,
  prefix: IdPrefix,
): Pick<IdRange, "above" | "below"> {
  const period = request.startedAt ? parseTimeRange(request.startedAt, Date.now()) : {};
  if (!period) throw invalidField("started_at", "must be a duration such as P8D, a time, or start/end");
  const never = Number.POSITIVE_INFINITY;
  const since = Math.max(period.since ?? 0, request.since ? timestampMs(request.since) : 0);
  const until = Math.min(period.until ?? never, request.until ? timestampMs(request.until) : never);
  return { above: idBoundary(prefix, since), below: idBoundary(prefix, until) };
}

export async function readPage<Row extends { _id: string }>(
  request: PageRequest,
  { prefix, read, sizeOf }: PageSource<Row>,
): Promise<Page<Row>> {
  const { id, isBackward } = anchorOf(request, prefix);
  const limit = request.limit ?? DEFAULT_LIMIT;
  const descending = (request.order === SortOrder.ASC) === isBackward;
  const range = { ...idBoundsOf(request, prefix), descending, limit: limit + 1 };
  if (id && descending && id < range.below) range.below = id;
  if (id && !descending && id > range.above) range.above = id;

  const rows: Row[] = [];
  let bytes = 0;
  let nextCursor: string | undefined;
  for await (const row of read(range)) {
    if (rows.length === limit || bytes > LIMITS.pagePayloadBytes) {
      nextCursor = `${isBackward ? BACKWARD : ""}${rows.at(-1)?._id}`;
      break;
    }
    rows.push(row);
    bytes += sizeOf?.(row) ?? 0;
  }
  return { rows: isBackward ? rows.reverse() : rows, pagination: { nextCursor, hasMore: nextCursor !== undefined } };
}

/** Serves a range from rows that are already in memory. */
export function sliceOf<Row extends { _id: string }>(rows: Row[], { above, below, descending }: IdRange): Row[] {
  const inRange = rows.filter(({ _id }) => _id > above && _id < below).sort((a, b) => (a._id < b._id ? -1 : 1));
  return descending ? inRange.reverse() : inRange;
}
