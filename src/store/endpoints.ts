import type { Db } from "mongodb";
import type { Sealed } from "../base/secret-box.js";
import { type ConfigRecord, createRecords } from "./records.js";

export type EndpointState = "active" | "paused" | "disabled";

/** A URL without its password, and the credentials that were taken out of it. */
export interface Address {
  url: string;
  credentials?: Sealed;
}

export interface SigningSecrets {
  secret: Sealed;
  prefix: string;
  version: number;
  /** Replaced secrets, newest first. Each still signs until it expires. */
  previous: { secret: Sealed; expiresAt: number }[];
}

/** Only the fields that were set: the rest are inherited when the policy is used. */
export interface RetryOverrides {
  schedule?: number[];
  backoff?: "exponential" | "linear" | "constant";
  baseMs?: number;
  maxAttempts?: number;
  retryOn4xx?: boolean;
  deadLetter?: boolean;
  pauseOnExhaustion?: boolean;
}

export interface CircuitSettings {
  failureThreshold: number;
  successThreshold: number;
  cooldownSeconds: number;
}

export interface EndpointDoc extends ConfigRecord, Address {
  description?: string;
  state: EndpointState;
  stateReason?: string;
  /** When `state` last changed. */
  stateSince: number;
  /** A list of pairs, as JSON. */
  headers?: Sealed;
  timeoutMs?: number;
  maxConcurrency?: number;
  retryPolicy?: RetryOverrides;
  circuit?: Partial<CircuitSettings>;
  /** Raised to close the circuit: a lane's circuit counts only under the epoch that it was recorded in. */
  circuitEpoch: number;
  signatureHeader?: string;
  eventIdHeader?: string;
  signing: SigningSecrets;
}

export function createEndpointStore(db: Db) {
  const endpoints = db.collection<EndpointDoc>("endpoints");
  return {
    ...createRecords(endpoints),
    /** Those with the given ids, or else all of the project's. */
    load: (project: string, ids?: string[]): Promise<EndpointDoc[]> =>
      endpoints.find({ project, ...(ids && { _id: { $in: ids } }) }).toArray(),
  };
}
