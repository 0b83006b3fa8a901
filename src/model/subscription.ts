import type { ConfigRecord } from "./config-record.js";
import type { RetryOverrides } from "./endpoint.js";

export interface LabelFilter {
  name: string;
  /** As it was given: one value, or a list. */
  value: string | string[];
}

export interface SubscriptionDoc extends ConfigRecord {
  endpoint: string;
  /** The endpoint's, which never changes. */
  application?: string;
  eventType: string;
  channel?: string;
  labelFilters?: LabelFilter[];
  matchesAnyLabel?: true;
  filterExpression?: string;
  /** A digest of all that decides which events match. It is unique per endpoint. */
  selector: string;
  transform?: string;
  retryPolicy?: RetryOverrides;
  timeoutMs?: number;
  unordered: boolean;
  isEnabled: boolean;
}
