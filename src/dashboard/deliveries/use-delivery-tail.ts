import { type Delivery, DeliveryService, type WatchDeliveriesRequestSchema } from "@api/delivery_pb.js";
import { Code, ConnectError, createClient } from "@connectrpc/connect";
import { useTransport } from "@connectrpc/connect-query";
import { useEffect, useState } from "react";
import type { RequestFields } from "../client/request-fields.js";

export const TAIL_ROWS = 50;
const DRAW_EVERY_MS = 250;
const FIRST_RECONNECT_MS = 500;
const LONGEST_RECONNECT_MS = 15_000;
const FINAL_CODES = [Code.InvalidArgument, Code.NotFound, Code.PermissionDenied, Code.Unauthenticated];

export type TailSelection = RequestFields<typeof WatchDeliveriesRequestSchema>;

interface Tail {
  /** The latest to appear first. */
  rows: Delivery[];
  connection: "connecting" | "live" | "reconnecting";
  changes: number;
  /** Whether the server passed some over, or the stream was down for a while. */
  hasGaps: boolean;
  /** A refusal that connecting again would not cure. */
  error?: unknown;
}

const NEW_TAIL: Tail = { rows: [], connection: "connecting", changes: 0, hasGaps: false };

/**
 * Follows deliveries as they change. However fast they come, it keeps `TAIL_ROWS` of them and renders four times a
 * second. It follows the selection that it was mounted with.
 */
export function useDeliveryTail(firstSelection: TailSelection): Tail {
  const transport = useTransport();
  const [selection] = useState(firstSelection);
  const [shown, setShown] = useState(NEW_TAIL);

  useEffect(() => {
    const unmounted = new AbortController();
    const { signal } = unmounted;
    const latest = new Map<string, Delivery>();
    let tail = NEW_TAIL;
    let drawTimer: ReturnType<typeof setTimeout> | undefined;
    let reconnectTimer: ReturnType<typeof setTimeout> | undefined;

    function update(change: Partial<Tail>) {
      tail = { ...tail, ...change };
      drawTimer ??= setTimeout(() => {
        drawTimer = undefined;
        setShown({ ...tail, rows: [...latest.values()].reverse() });
      }, DRAW_EVERY_MS);
    }

    async function follow(reconnectMs: number) {
      try {
        const stream = createClient(DeliveryService, transport).watchDeliveries(selection, { signal });
        for await (const { delivery, missed } of stream) {
          reconnectMs = FIRST_RECONNECT_MS;
          if (delivery) latest.set(delivery.id, delivery);
          if (latest.size > TAIL_ROWS) latest.delete(latest.keys().next().value as string);
          update({
            connection: "live",
            changes: tail.changes + (delivery ? 1 : 0),
            hasGaps: tail.hasGaps || missed > 0,
          });
        }
      } catch (error) {
        if (FINAL_CODES.includes(ConnectError.from(error).code)) return update({ error });
      }
      if (signal.aborted) return;
      update({ connection: "reconnecting", hasGaps: true });
      reconnectTimer = setTimeout(follow, reconnectMs, Math.min(reconnectMs * 2, LONGEST_RECONNECT_MS));
    }

    follow(FIRST_RECONNECT_MS);
    return () => {
      unmounted.abort();
      clearTimeout(drawTimer);
      clearTimeout(reconnectTimer);
    };
  }, [transport, selection]);

  return shown;
}
