// What callers can do to deliveries.

import { setTimeout as sleep } from "node:timers/promises";
import { clock } from "../../base/clock.js";
import { notFound, wrongState } from "../../base/errors.js";
import { eventIdOf, newId } from "../../base/ids.js";
import type { ConfigCache } from "../../config/config-cache.js";
import {
  awaitsItsTurn,
  type DeliveryDoc,
  type DeliveryRow,
  earlyRowsOf,
  isUnfinished,
  replayOf,
} from "../../model/delivery.js";
import type { EventDoc } from "../../model/event.js";
import type { Scope } from "../../model/scope.js";
import type { Store } from "../../store/store.js";
import { ROW_FRESH_MS } from "../lanes/lane-feed.js";
import type { Waker } from "../lanes/waker.js";
import type { Settler } from "./settler.js";

export type DeliveryActions = ReturnType<typeof createDeliveryActions>;

/** Runs a wait, during which the caller needs no connection to MongoDB. */
type Idly = (wait: () => Promise<void>) => Promise<void>;

interface ActionParts {
  store: Store;
  configs: ConfigCache;
  settler: Settler;
  waker: Waker;
}

export function createDeliveryActions({ store, configs, settler, waker }: ActionParts) {
  const { deliveries } = store;

  const requeue = (row: DeliveryRow): Promise<number> => deliveries.requeue([row], clock.now());

  /** A row that some node's lane holds, and has not stored yet, is made from its event. */
  async function get(scope: Scope, id: string): Promise<DeliveryDoc> {
    const stored = await deliveries.get(scope, id);
    if (stored) return stored;
    const event = await store.events.get(scope.project, eventIdOf(id));
    const row = event && earlyRowsOf(event).find(({ _id }) => _id === id);
    if (!row || (scope.application && row.application !== scope.application)) throw notFound("delivery", id);
    return row;
  }

  /** A write needs the rows to be stored. */
  async function storeIfUntouched(rows: DeliveryRow[]): Promise<void> {
    await deliveries.insert(
      rows.filter(({ version, status, position }) => version === 0 && status === "queued" && position === undefined),
    );
  }

  /** `choose` refuses, or returns a write that changes nothing if the row has changed. Then it is asked again. */
  async function act(
    scope: Scope,
    id: string,
    choose: (row: DeliveryRow) => Promise<(row: DeliveryRow) => Promise<number>>,
  ): Promise<DeliveryDoc> {
    for (;;) {
      const row = await get(scope, id);
      const write = await choose(row);
      await storeIfUntouched([row]);
      if (!(await settler.around([row.event], () => write(row)))) continue;
      const changed = await get(scope, id);
      if (changed.due !== undefined) waker.wake(row.lane);
      return changed;
    }
  }

  async function requireEndpoint(row: DeliveryRow): Promise<void> {
    if (!(await configs.current(row.project)).hasLost(row)) return;
    if (row.hook) throw wrongState(`its hook ${row.hook} was deleted`);
    throw wrongState(`its endpoint ${row.endpoint} was deleted: replay the event to another target instead`);
  }

  function requireDead({ _id, status }: DeliveryRow): void {
    if (status !== "dead") throw wrongState(`delivery ${_id} is ${status}, and so not in the DLQ`);
  }

  async function cancelRows(event: string, which: Parameters<typeof deliveries.cancel>[0], idly: Idly): Promise<void> {
    const { count, lanes } = await settler.around([event], () => deliveries.cancel(which));
    for (const lane of lanes) waker.wake(lane);
    // A worker may have read the rows just before. After this wait it can no longer start them.
    if (count > 0) await idly(() => sleep(ROW_FRESH_MS));
  }

  return {
    get,

    retry: (scope: Scope, id: string): Promise<DeliveryDoc> =>
      act(scope, id, async (row) => {
        if (row.status === "delivered") throw wrongState(`delivery ${id} has arrived: replay it to send it again`);
        if (row.status === "skipped") throw wrongState(`delivery ${id} was skipped, since its filter did not match`);
        if (row.status === "delivering") throw wrongState(`an attempt of delivery ${id} is under way`);
        if (awaitsItsTurn(row) && (await store.laneRows.heads(row.lane, [row.orderKey ?? ""]))[0]?._id !== id) {
          throw wrongState(`delivery ${id} waits for an earlier event with its order key: retry or cancel that one`);
        }
        await requireEndpoint(row);
        if (awaitsItsTurn(row)) return async () => 1;
        return isUnfinished(row) ? deliveries.hasten : requeue;
      }),

    retryDead: (scope: Scope, id: string): Promise<DeliveryDoc> =>
      act(scope, id, async (row) => {
        requireDead(row);
        await requireEndpoint(row);
        return requeue;
      }),

    archive: (scope: Scope, id: string): Promise<DeliveryDoc> =>
      act(scope, id, async (row) => {
        requireDead(row);
        return (dead) => deliveries.archive([dead]);
      }),

    async cancel(scope: Scope, id: string, idly: Idly): Promise<DeliveryDoc> {
      const waiting = await get(scope, id);
      await storeIfUntouched([waiting]);
      await cancelRows(waiting.event, { _id: id }, idly);
      const row = await get(scope, id);
      if (row.status !== "canceled") throw wrongState(`delivery ${id} is ${row.status}, so it cannot be canceled`);
      return row;
    },

    async cancelEvent(event: EventDoc, idly: Idly): Promise<void> {
      await storeIfUntouched(earlyRowsOf(event));
      await cancelRows(event._id, { event: event._id }, idly);
    },

    async replay(scope: Scope, id: string): Promise<DeliveryRow> {
      const origin = await get(scope, id);
      if (isUnfinished(origin)) throw wrongState(`delivery ${id} is still ${origin.status}: retry it instead`);
      await requireEndpoint(origin);
      const row = replayOf(origin, newId("dlv"), clock.now());
      await settler.around([row.event], () => deliveries.insert([row]));
      waker.wake(row.lane);
      return row;
    },
  };
}
