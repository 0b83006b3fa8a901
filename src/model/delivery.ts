import { clock } from "../base/clock.js";
import { deliveryIdOf, timeOfId } from "../base/ids.js";
import type { Pair } from "../base/pairs.js";
import type { EventDoc, Target } from "./event.js";
import { isTestSpace } from "./scope.js";

export const UNFINISHED = ["queued", "delivering", "retrying"] as const;
export const DELIVERY_STATUSES = [...UNFINISHED, "delivered", "dead", "failed", "canceled", "skipped"] as const;
export type DeliveryStatus = (typeof DELIVERY_STATUSES)[number];

export const DLQ_REASONS = [
  "max_retries_exceeded",
  "circuit_breaker_exhausted",
  "endpoint_not_found",
  "payload_not_found",
  "secret_decryption_failed",
  "rejected",
  "transform_failed",
  "filter_failed",
] as const;
export type DlqReason = (typeof DLQ_REASONS)[number];

export type AttemptResult =
  `http_${2 | 3 | 4 | 5}xx` | "timeout" | "connect_error" | "tls_error" | "dns_error" | "blocked" | "auth_error";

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
  stream?: string;
  lane: string;
  /** The payload's bytes, so that memory is reserved before it is loaded. */
  size: number;
  /** How many rows its event's targets call for, if it is one of those. */
  fanOut?: number;
  status: DeliveryStatus;
  /** Rises with every decision about the row. A worker's outcome applies only to the version that it read. */
  version: number;
  attempts: number;
  /** The value of `attempts` when the present round began. */
  roundStart?: number;
  /** When its lane should next look at it. Absent when there is nothing to do, or it waits behind another row. */
  due?: number;
  orderKey?: string;
  /** Its place in its key's line, or 0 once others may wait out of sight behind it. Absent when it stands outside the order. */
  position?: number;
  /** It has left its key's line, and the lane has yet to let the next row go. */
  baton?: true;
  reason?: DlqReason;
  /** Why it was given up without an attempt. */
  error?: string;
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

/**
 * A row that a job has queued is due in seconds, not milliseconds. That puts it below this, in a stretch of the work
 * index that its lane reads only when no other row is due, so that no job can starve live traffic.
 */
export const BACKGROUND_END = 1e11;

/** `place` keeps the order of rows that are queued together. */
export const backgroundDue = (place = 0): number => clock.now() / 1000 + place / 1e6;

export const dueTime = (due: number): number => (due < BACKGROUND_END ? Math.floor(due * 1000) : due);

/** A lane holds the deliveries of one endpoint, of one unregistered URL, or of one hook to one URL. */
export function laneOf(project: string, { endpoint, hook, urlLane }: Target): string {
  return `${project}/${endpoint ?? (hook ? `${hook}/${urlLane}` : urlLane)}`;
}

export function parseLane(lane: string): { project: string; endpoint?: string; hook?: string } {
  const [project = "", name = ""] = lane.split("/");
  return {
    project,
    endpoint: name.startsWith("ep_") ? name : undefined,
    hook: name.startsWith("hook_") ? name : undefined,
  };
}

type Origin = Pick<DeliveryRow, "project" | "event" | "type" | "stream" | "lane" | "size">;

/** Every field that an outcome may set is there from the start, which keeps copying a row quick. */
function newRow(_id: string, origin: Origin, target: Target, due: number): DeliveryDoc {
  return {
    _id,
    project: origin.project,
    event: origin.event,
    type: origin.type,
    lane: origin.lane,
    stream: origin.stream,
    size: origin.size,
    endpoint: target.endpoint,
    hook: target.hook,
    application: target.application,
    subscription: target.subscription,
    transform: target.transform,
    unfiltered: target.unfiltered,
    url: target.url,
    credentials: target.credentials,
    status: "queued",
    version: 0,
    attempts: 0,
    due,
    fanOut: undefined,
    orderKey: undefined,
    position: undefined,
    reason: undefined,
    error: undefined,
    completedAt: undefined,
    log: undefined,
  };
}

/** A new delivery of an event, outside its key's order. */
export function rowOf(_id: string, event: EventDoc, target: Target): DeliveryRow {
  const { project, type, payload, deliverAt = 0 } = event;
  const stream = target.hook && event.channel;
  const origin = { project, event: event._id, type, stream, lane: laneOf(project, target), size: payload.length };
  const row = newRow(_id, origin, target, Math.max(deliverAt, Math.min(timeOfId(event._id), clock.now())));
  row.orderKey = event.orderKey;
  return isTestSpace(project) ? { ...row, status: "skipped", due: undefined, completedAt: timeOfId(_id) } : row;
}

/** The rows that an event's targets call for. */
export function rowsOf(event: EventDoc): DeliveryRow[] {
  return event.targets.map((target, index) => {
    const row = rowOf(deliveryIdOf(event._id, index), event, target);
    row.fanOut = event.targets.length;
    if (!target.unordered && row.status === "queued") row.position = event.position;
    return row;
  });
}

/** Those of an event's rows that a lane may have been handed before they were stored. */
export const earlyRowsOf = (event: EventDoc): DeliveryRow[] =>
  event.orderKey || event.deliverAt || isTestSpace(event.project) ? [] : rowsOf(event);

/** A new delivery that repeats a finished one. */
export function replayOf(origin: DeliveryRow, _id: string, due: number): DeliveryRow {
  return { ...newRow(_id, origin, origin, due), replayOf: origin._id };
}

export const eventsOf = (rows: Pick<DeliveryRow, "event">[]): string[] => [...new Set(rows.map(({ event }) => event))];

/** The ids of the deliveries that relay a request to its hook's targets. */
export const relayIdsOf = ({ _id, targets }: EventDoc): string[] =>
  targets.flatMap(({ hook }, index) => (hook ? [deliveryIdOf(_id, index)] : []));

export type DeliveryState = Pick<
  DeliveryRow,
  "_id" | "event" | "lane" | "status" | "version" | "attempts" | "reason" | "fanOut"
>;
