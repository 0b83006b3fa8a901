// The limits that the proto files cannot state. docs/limits.md lists them all.
export const KIB = 1024;
export const MIB = 1024 * KIB;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

export const LIMITS = {
  requestBytes: 16 * MIB,
  payloadBytes: 256 * KIB,
  jsonDepth: 512,
  metadataBytes: 16 * KIB,
  metadataDepth: 32,
  urlLength: 8192,
  headerCount: 50,
  headerBytes: 16 * KIB,
  deliverAheadMs: 30 * DAY_MS,
  idempotencyWindowMs: DAY_MS,
  deliveriesPerRequest: 50_000,
  subscriptionsPerEndpoint: 1000,
  labelFilterValues: 100,
  eventTypes: 10_000,
  transforms: 1000,
  hooks: 10_000,
  headerTargets: 100,
  hookBodyMs: 10_000,
  rejectedRequests: 100,
  redeliveryWindowMs: 7 * DAY_MS,
  apiKeys: 1000,
  openInvitations: 1000,
  personalTokens: 100,
  projectsPerUser: 100,
  unfinishedJobs: 20,
  searchRangeMs: 31 * DAY_MS,
  watchersPerProject: 100,
  secretsInGrace: 9,
  callMs: 5000,
  pagePayloadBytes: 2 * MIB,
  responseBodyBytes: 4 * KIB,
  responseHeaderBytes: 8 * KIB,
  loggedAttempts: 200,
  retryAfterMs: HOUR_MS,
} as const;
