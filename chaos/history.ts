// All that the checker may know of a run. Times are milliseconds on the harness's own monotonic clock.

/** One event as its publisher saw it, over however many requests. */
export interface Publish {
  /** Its place in `History.publishes`, which its payload names. Within an order key, this is the publish order. */
  serial: number;
  payload: string;
  /** The receiver paths that should get it. */
  targets: string[];
  orderKey?: string;
  idempotencyKey?: string;
  sentAt: number;
  /** The id in each acknowledgement. With none, the event may or may not have been stored. */
  eventIds: string[];
}

/** The `timeout_ms` of the endpoint whose receiver lets attempts time out. */
export const TIMEOUT_MS = 3000;

/**
 * `accepted` and `rejected` end a delivery. `failed` and `unanswered` ask for a retry. `late` is a 200 after the
 * timeout on a connection that still seemed open, so that it may or may not have counted.
 */
export type Answer = "accepted" | "rejected" | "failed" | "unanswered" | "late";

/** One request as the receiver saw it. */
export interface Arrival {
  target: string;
  eventId: string;
  attempt: number;
  /** NaN if the body names none. */
  serial: number;
  body: string;
  isSigned: boolean;
  at: number;
  /** If it is `unanswered`, when its connection closed. */
  answeredAt: number;
  answer: Answer;
}

/** A request to publish that was answered with an error, or whose connection broke. */
export interface Refusal {
  sentAt: number;
  answeredAt: number;
  reason: string;
}

/**
 * How a fault may make a receiver see a delivery twice: see `check/repeats.ts`. `other-tenant` excuses nothing, and
 * adds the rules of `check/isolation.ts`.
 */
export type Harm = "none" | "crash" | "freeze" | "delayed-writes" | "lost-writes" | "lost-leases" | "other-tenant";

export interface Fault {
  name: string;
  harm: Harm;
  from: number;
  /** When the node had died or resumed, or the store had returned. */
  until: number;
}

export interface RedisKey {
  name: string;
  type: string;
  /** Its value, members or fields as text. Of a stream, the ids of its entries. */
  content: string[];
}

/** What the API and Redis held once the run was over. */
export interface Aftermath {
  events: { id: string; status: string; idempotencyKey?: string }[];
  deliveries: { eventId: string; target: string; status: string }[];
  redisKeys: RedisKey[];
}

export interface History extends Aftermath {
  publishes: Publish[];
  /** In the order of `at`. */
  arrivals: Arrival[];
  refusals: Refusal[];
  /** In the order of `from`. Two may overlap. */
  faults: Fault[];
  /** What no fault excuses in a node: an error in its log, an exit of its own, a refusal without `Retry-After`. */
  misconduct: string[];
}

export const isAcknowledged = ({ eventIds }: Publish): boolean => eventIds.length > 0;

export const isFinal = ({ answer }: Arrival): boolean => answer === "accepted" || answer === "rejected";
