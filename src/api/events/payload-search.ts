import { clock } from "../../base/clock.js";
import { invalidField } from "../../base/errors.js";
import { idBoundary, timeOfId } from "../../base/ids.js";
import { DAY_MS, LIMITS } from "../../base/limits.js";
import type { EventDoc } from "../../model/event.js";
import { containing } from "../../store/records.js";
import { idBoundsOf, type PageSource, type TimeFilters } from "../common/paging.js";

/** MongoDB cannot look inside a binary value, so a call reads payloads for this long and then gives a cursor. */
const SEARCH_MS = 100;

/** Narrows a list of events to those whose payload holds `text`. */
export function searchedFor(text: string, request: TimeFilters, source: PageSource<EventDoc>): PageSource<EventDoc> {
  const { above, below } = idBoundsOf(request, "evt");
  const until = Math.min(timeOfId(below), clock.now());
  const since = request.since || request.startedAt ? timeOfId(above) : until - DAY_MS;
  if (until - since > LIMITS.searchRangeMs + 1000) throw invalidField("q", "needs a time range of at most 31 days");
  const pattern = containing(text);
  // From the first row: after a slow first read, a call would otherwise advance by one event.
  let deadline: number | undefined;
  return {
    ...source,
    read: (range) =>
      source.read({
        ...range,
        above: timeOfId(range.above) < since ? idBoundary("evt", since) : range.above,
        limit: 0,
      }),
    keeps: ({ payload }) => pattern.test(payload.toString()),
    isOutOfTime() {
      deadline ??= performance.now() + SEARCH_MS;
      return performance.now() > deadline;
    },
  };
}
