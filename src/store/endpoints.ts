import type { Db } from "mongodb";
import type { Sealed } from "../base/secret-box.js";
import type { Scope } from "../model/scope.js";
import { findRange, type IdRange } from "./paging.js";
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
  /** Set if the secret is an Ed25519 key. */
  publicKey?: string;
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

export interface OAuth2Settings {
  tokenUrl: string;
  clientId: string;
  clientSecret: Sealed;
  scope?: string;
  audience?: string;
  clientAuth?: "basic" | "body";
}

export interface TlsSettings {
  clientCertificate?: string;
  clientKey?: Sealed;
  caCertificate?: string;
}

/** What an endpoint and a hook both say about their lanes. */
export interface SendSettings {
  state: EndpointState;
  stateReason?: string;
  /** When `state` last changed. */
  stateSince: number;
  timeoutMs?: number;
  maxConcurrency?: number;
  rateLimitPerSecond?: number;
  retryPolicy?: RetryOverrides;
  circuit?: Partial<CircuitSettings>;
  /** Raised to close the circuit: a lane's circuit counts only under the epoch that it was recorded in. */
  circuitEpoch: number;
  signing: SigningSecrets;
}

export interface EndpointDoc extends ConfigRecord, Address, SendSettings {
  /** It never changes. */
  application?: string;
  description?: string;
  /** Set if its requests travel over a stream. With a hook, it gets that hook's requests. */
  listener?: { hook?: string };
  /** A list of pairs, as JSON. */
  headers?: Sealed;
  oauth2?: OAuth2Settings;
  tls?: TlsSettings;
  signatureHeader?: string;
  eventIdHeader?: string;
  /** The URL of the latest test that succeeded. */
  testedUrl?: string;
}

export function createEndpointStore(db: Db) {
  const endpoints = db.collection<EndpointDoc>("endpoints");
  return {
    ...createRecords(endpoints),
    /** `ids` narrows the list to some endpoints, or to all but some. */
    listAmong: (
      filter: Scope & { state?: EndpointState },
      ids: { $in: string[] } | { $nin: string[] } | undefined,
      range: IdRange,
    ): AsyncIterable<EndpointDoc> => findRange(endpoints, { ...filter, _id: ids }, range),
    async removeAll(project: string, application: string): Promise<void> {
      await endpoints.deleteMany({ project, application });
    },
  };
}
