import { LRUCache } from "lru-cache";
import type { WatchDeliveriesRequest, WatchDeliveriesResponseSchema } from "../../../gen/hookwright/v1/delivery_pb.js";
import { tooMany } from "../../base/errors.js";
import { chunksOf } from "../../base/grouping.js";
import { LIMITS } from "../../base/limits.js";
import { deliveryFilterOf } from "../common/log-filters.js";
import type { Call, View } from "../common/service.js";
import type { ServiceParts } from "../parts.js";
import { deliveryView } from "./delivery-view.js";

const HEARTBEAT_MS = 15_000;
const MAX_WAITING_EVENTS = 10_000;

export async function* watchDeliveries(
  request: WatchDeliveriesRequest,
  call: Call,
  closed: AbortSignal,
  { store, configs, feed }: ServiceParts,
): AsyncIterable<View<typeof WatchDeliveriesResponseSchema>> {
  const filter = deliveryFilterOf(request, call, await configs.current(call.project));
  if (feed.followers(filter.project) >= LIMITS.watchersPerProject) {
    throw tooMany(`this node has ${LIMITS.watchersPerProject} streams of the project open, which is the limit`, 10_000);
  }
  const waiting = new Set<string>();
  // An event is announced when any of its deliveries changes, and the others are not worth repeating.
  const shown = new LRUCache<string, string>({ max: MAX_WAITING_EVENTS });
  let missed = 0;
  let wake: (() => void) | undefined;
  const stop = await feed.follow(filter.project, (events) => {
    for (const event of events) {
      if (waiting.size < MAX_WAITING_EVENTS) waiting.add(event);
      else missed++;
    }
    wake?.();
  });
  closed.addEventListener("abort", () => {
    // Also here, since `finally` never runs if the transport abandons a stream that waits to write.
    stop();
    wake?.();
  });

  const rest = (ms: number): Promise<void> =>
    new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      wake = () => resolve(clearTimeout(timer));
    });

  try {
    for (let heartbeatAt = 0; !closed.aborted; ) {
      if (Date.now() >= heartbeatAt) {
        heartbeatAt = Date.now() + HEARTBEAT_MS;
        yield {};
      }
      if (waiting.size === 0 && !closed.aborted) await rest(heartbeatAt - Date.now());
      const events = [...waiting];
      waiting.clear();
      for (const some of chunksOf(events, 500)) {
        const config = await configs.current(call.project);
        for await (const row of store.deliveries.ofEvents(some, filter)) {
          const state = `${row.version} ${row.status} ${row.attempts}`;
          if (shown.get(row._id) === state) continue;
          shown.set(row._id, state);
          // The count is of the whole project's events, which a portal token must not learn.
          const message = {
            delivery: deliveryView(row, config),
            missed: call.scope.application ? Math.min(missed, 1) : missed,
          };
          missed = 0;
          heartbeatAt = Date.now() + HEARTBEAT_MS;
          yield message;
        }
      }
    }
  } finally {
    stop();
  }
}
