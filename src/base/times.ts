// Reads times as people write them. A time with no zone is UTC, never the server's zone.
import { DAY_MS, HOUR_MS } from "./limits.js";

const INSTANT =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? *(?:Z|UTC|GMT|([+\- ])(\d\d)(?::?([0-5]\d))?)?)?$/i;
const DURATION = /^P(?!$)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)W)?(?:(\d+)D)?(?:T(?!$)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?$/i;
const DURATION_UNITS = [365 * DAY_MS, 30 * DAY_MS, 7 * DAY_MS, DAY_MS, HOUR_MS, 60_000, 1000];

export interface TimeRange {
  since?: number;
  until?: number;
}

/** Milliseconds since 1970. A space may stand for the zone's `+`, which is what an unescaped query makes of it. */
export function parseInstant(text: string): number | undefined {
  const match = INSTANT.exec(text.trim());
  if (!match) return undefined;
  const [, year, month, day, hour = "00", minute = "00", second = "00", fraction = "", sign, ...zone] = match;
  const written = `${year}-${month}-${day}T${hour}:${minute}:${second}.${fraction.padEnd(3, "0").slice(0, 3)}Z`;
  const time = Date.parse(written);
  const [zoneHours = 0, zoneMinutes = 0] = zone.map((part) => Number(part ?? 0));
  // Date.parse turns 30 February into a day in March.
  if (Number.isNaN(time) || new Date(time).toISOString() !== written || zoneHours > 23) return undefined;
  return time - (sign === "-" ? -1 : 1) * (zoneHours * HOUR_MS + zoneMinutes * 60_000);
}

/** An ISO 8601 duration in milliseconds. A month is 30 days and a year 365. */
function parseDuration(text: string): number | undefined {
  const counts = DURATION.exec(text.trim())?.slice(1);
  return counts && DURATION_UNITS.reduce((sum, unit, index) => sum + unit * Number(counts[index] ?? 0), 0);
}

/** A duration that ends `now`, an instant and all after it, or `start/end`, where either side may be a duration. */
export function parseTimeRange(text: string, now: number): TimeRange | undefined {
  const [first = "", second, ...extra] = text.split("/");
  const start = parseInstant(first);
  const before = parseDuration(first);
  if (second === undefined) {
    const since = before === undefined ? start : now - before;
    return since === undefined ? undefined : { since };
  }
  const end = parseInstant(second);
  const after = parseDuration(second);
  const since = end !== undefined && before !== undefined ? end - before : start;
  const until = start !== undefined && after !== undefined ? start + after : end;
  return since === undefined || until === undefined || extra.length > 0 ? undefined : { since, until };
}
