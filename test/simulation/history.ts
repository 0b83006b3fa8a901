// What happened in a run, as callers and receivers saw it. Times are milliseconds since the run began.
import type { EventDoc } from "../../src/model/event.js";

export interface Published {
  /** Empty until it is acknowledged. */
  events: EventDoc[];
  sentAt: number;
  acknowledgedAt?: number;
}

export interface Send {
  row: string;
  node: string;
  at: number;
  /** Absent if the worker died first. */
  endedAt?: number;
  /** Whether the worker heard that the receiver took it. */
  isTaken?: boolean;
}

/** A time in which a node may have lost its leases. */
export interface Lapse {
  node: string;
  from: number;
  to: number;
}

export class History {
  readonly published: Published[] = [];
  readonly sends: Send[] = [];
  readonly lapses: Lapse[] = [];
  /** By row: when it was first stored as finished. */
  readonly finishedAt = new Map<string, number>();
  /** By row: when a cancel of it was acknowledged. */
  readonly canceledAt = new Map<string, number>();
  /** Rows that a caller gave a new round after they had finished. */
  readonly requeued = new Set<string>();
  readonly errorsLogged: string[] = [];
}
