import type { ConfigRecord } from "./config-record.js";

export interface ApplicationDoc extends ConfigRecord {
  name: string;
  externalId?: string;
  /** JSON text. */
  metadata?: string;
  rateLimitPerSecond?: number;
  rateLimitPerMinute?: number;
  rateLimitPerHour?: number;
  isDisabled: boolean;
  disabledReason?: string;
  /** When `isDisabled` last changed. */
  stateSince: number;
}
