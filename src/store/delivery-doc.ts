import { deliveryIdOf, timeOfId } from "../base/ids.js";
import type { Pair } from "../base/pairs.js";
import type { EventDoc, Target } from "./events.js";

export const UNFINISHED = ["queued", "delivering", "retrying"] as const;
export const DELIVERY_STATUSES = [...UNFINISHED, "delivered", "dead", "failed", "canceled"] as const;
export type DeliveryStatus = (typeof DELIVERY_STATUSES)[number];

export const DLQ_REASONS = [
  "max_retries_exceeded",
  "circuit_breaker_exhausted",
  "endpoint_not_found",
  "payload_not_found",
  "secret_decryption_failed",
  "rejected",
] as const;
export type DlqReason = (typeof DLQ_REASONS)[number];

export type AttemptResult =
  `http_${2 | 3 | 4 | 5}xx` | "timeout" | "connect_error" | "tls_error" | "dns_error" | "blocked";

export interface Attempt {
  /** Made as the attempt begins, so it also holds that time. */
  id: string;
  url: string;
  durationMs: number;
  result: AttemptResult;
  status?: number;
  headers?: Pair[];
  body?: Buffer;
  error?: string;
}

/** A delivery without its log, as workers read it. */
export interface DeliveryRow extends Omit<Target, "urlLane"> {
  _id: string;
  project: string;
  event: string;
  type?: string;
  lane: string;
  /** The payload's bytes, so that memory is reserved before it is loaded. */
  size: number;
  status: DeliveryStatus;
  /** Rises with every decision about the row. A worker's outcome applies only to the version that it read. */
  version: number;
  attempts: number;
  /** The value of `attempts` when the present round began. */
  roundStart?: number;
  /** When its lane should next look at it. Absent when there is nothing to do, or it waits behind another row. */
  due?: number;
  orderKey?: string;
  /** Its place in its key's line, or 0 once its turn has come. Absent when it stands outside the order. */
  position?: number;
  /** It has left its key's line, and the lane has yet to let the next row go. */
  baton?: true;
  reason?: DlqReason;
  completedAt?: number;
  dlqRetries?: number;
  dlqRetriedAt?: number;
  replayOf?: string;
}

export interface DeliveryDoc extends DeliveryRow {
  log?: Attempt[];
}

export const isUnfinished = ({ status }: Pick<DeliveryRow, "status">): boolean =>
  (UNFINISHED as readonly string[]).includes(status);

export const awaitsItsTurn = (row: DeliveryRow): boolean => (row.position ?? 0) > 0;

/** A lane holds the deliveries of one endpoint, or of one unregistered URL. */
export const laneOf = (project: string, { endpoint, urlLane }: Target): string => `${project}/${endpoint ?? urlLane}`;

export function parseLane(lane: string): { project: string; endpoint?: string } {
  const [project = "", name = ""] = lane.split("/");
  return { project, endpoint: name.startsWith("url_") ? undefined : name };
}

/** The rows that an event's targets call for. */
export function rowsOf(event: EventDoc): DeliveryRow[] {
  return event.targets.map(({ endpoint, subscription, url, urlLane, credentials, unordered }, index) => ({
    _id: deliveryIdOf(event._id, index),
    project: event.project,
    event: event._id,
    type: event.type,
    lane: laneOf(event.project, { endpoint, urlLane }),
    endpoint,
    subscription,
    url,
    credentials,
    size: event.payload.length,
    status: "queued",
    version: 0,
    attempts: 0,
    due: event.deliverAt ?? Math.min(timeOfId(event._id), Date.now()),
    orderKey: event.orderKey,
    position: unordered ? undefined : event.position,
  }));
}
