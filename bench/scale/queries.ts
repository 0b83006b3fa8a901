import { DAY_MS } from "../../src/base/limits.js";
import { type Customers, TYPES } from "./history.js";

export const RANGES = ["1h", "24h", "7d", "30d"];

const SHARED = ["", "endpoint_id=$busy", "endpoint_id=$rare", "application_id=$busyApp", "application_id=$rareApp"];
const BY_TIME = ["until=$midMonth", "started_at=P1D&order=asc"];
const OF_DELIVERIES = [
  ...[...SHARED, ...BY_TIME, "event_id=$event", "event_type=$type", "event_type=rare"],
  ...[
    "event_type=$type&endpoint_id=$busy",
    "event_type=rare&endpoint_id=$busy",
    "event_type=$type&application_id=$busyApp",
  ],
];
const OWNERS = ["", "application_id=$busyApp", "endpoint_id=$second"];

/** By route under /v1. `$name` stands for one of `valuesOf`. */
export const QUERIES: Record<string, string[]> = {
  events: [
    ...[...SHARED, ...BY_TIME, "status=delivered", "status=failed", "status=skipped", "type=$type", "type=rare"],
    ...["channel=web", "channel=rare", "labels.region=us", "labels.region=rare"],
    ...["labels.tier=free&labels.region=us", "labels.tier=free&labels.region=rare", "type=$type&channel=web"],
    ...["type=$type&channel=rare", "status=failed&type=$type", "status=failed&application_id=$busyApp"],
    ...["status=failed&endpoint_id=$second", "status=failed&endpoint_id=$busy", "status=delivered&endpoint_id=$rare"],
    ...["q=common", "q=rare", "q=rare&started_at=P30D", "q=rare&started_at=P30D&type=rare"],
  ],
  deliveries: [
    ...[...OF_DELIVERIES, "status=delivered", "status=retrying", "status=skipped", "status=dead&event_type=$type"],
    ...["status=dead&endpoint_id=$second", "status=dead&endpoint_id=$busy", "status=retrying&application_id=$busyApp"],
  ],
  dlq: [
    ...[...OF_DELIVERIES, "reason=max_retries_exceeded", "reason=rejected", "reason=rejected&endpoint_id=$second"],
    ...["moved_since=$midMonth", "moved_until=$midMonth", "moved_since=$midMonth&moved_until=$dayAfter"],
  ],
  "dlq/stats": [""],
  "deliveries/stats": OWNERS,
  analytics: RANGES.flatMap((range) => OWNERS.map((owner) => `time_range=${range}${owner && "&"}${owner}`)),
  "analytics/endpoints/$second": RANGES.map((range) => `time_range=${range}`),
};

export function valuesOf(customers: Customers, event: string): Record<string, string> {
  const [[busy, second], [rare]] = [customers[0], customers.at(-1)];
  const daysAgo = (days: number): string => new Date(Date.now() - days * DAY_MS).toISOString();
  return {
    ...{ busy: busy.id, second: second.id, rare: rare.id, busyApp: busy.application_id, rareApp: rare.application_id },
    ...{ event, type: TYPES[0], midMonth: daysAgo(15), dayAfter: daysAgo(14) },
  };
}
