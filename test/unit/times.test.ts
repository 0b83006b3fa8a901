import fc from "fast-check";
import { expect, test } from "vitest";
import { parseInstant, parseTimeRange } from "../../src/base/times.js";
import { damaged, fuzzRuns } from "../support/fuzzing.js";

fc.configureGlobal(fuzzRuns(300));

const DAY = 86_400_000;
const NOON = Date.UTC(2024, 1, 29, 12);
const instant = fc.integer({ min: Date.parse("0001-01-02"), max: Date.parse("9999-12-30") });

test("an instant written in any zone reads back as itself", () => {
  fc.assert(
    fc.property(instant, fc.integer({ min: -1439, max: 1439 }), fc.constantFrom(":", ""), (time, minutes, colon) => {
      const [hh, mm] = new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16).split(":");
      const zone = `${minutes < 0 ? "-" : "+"}${hh}${colon}${mm}`;
      expect(parseInstant(new Date(time + minutes * 60_000).toISOString().replace("Z", zone))).toBe(time);
      expect(parseInstant(new Date(time).toISOString())).toBe(time);
    }),
  );
});

test("damaged text that is still RFC 3339 reads as Date.parse reads it, and no text gives NaN", () => {
  const written = fc
    .tuple(instant, fc.constantFrom("Z", "+05:30", "-11:00"))
    .map(([time, zone]) => new Date(time).toISOString().replace("Z", zone));
  const ranges = fc.tuple(written, fc.constantFrom("/P1Y2M3DT4H", "")).map((parts) => parts.join(""));
  fc.assert(
    fc.property(damaged(written, "0123569-:+.TZ "), damaged(ranges, "09/PTM-"), (text, range) => {
      const day = /^(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/.exec(text)?.[1];
      // Date.parse lets a month run over.
      const isReal = new Date(`${day}T00:00Z`).toJSON()?.startsWith(day) && !Number.isNaN(Date.parse(text));
      if (day) expect(parseInstant(text)).toBe(isReal ? Date.parse(text) : undefined);
      expect([parseInstant(text), ...Object.values(parseTimeRange(range, NOON) ?? {})]).not.toContain(Number.NaN);
    }),
  );
});

test.each([
  ["2024-02-29", NOON - DAY / 2],
  [" 2024-02-29 12:00 ", NOON],
  ["2024-02-29t12:00:00z", NOON],
  ["2024-02-29 12:00:00 UTC", NOON],
  ["2024-02-29 13:00:00 +0100", NOON],
  ["2024-02-29T13:00:00 01:00", NOON],
  ["2024-02-29 14:00:00+02", NOON],
  ["2024-02-29T12:00:00,5Z", NOON + 500],
  ["2024-02-29T12:00:00.123999999Z", NOON + 123],
])("%j is an instant", (text, time) => {
  expect(parseInstant(text)).toBe(time);
});

test.each([
  ...["", "now", "1709208000", "01/02/2024", "2024-2-9", "2023-02-29", "2024-04-31", "2024-13-01"],
  ...["T25:00Z", "T12:60Z", "T12:00+24:00", "T12:00+01:60", "T12:00 CET", "T12"].map((time) => `2024-02-29${time}`),
])("%j is no instant", (text) => {
  expect(parseInstant(text)).toBeUndefined();
});

test.each([
  ["P8D", { since: NOON - 8 * DAY }],
  ["p1w", { since: NOON - 7 * DAY }],
  ["P1M", { since: NOON - 30 * DAY }],
  ["PT1M", { since: NOON - 60_000 }],
  ["P1Y1DT1H1S", { since: NOON - 366 * DAY - 3_601_000 }],
  ["2024-02-28T12:00Z", { since: NOON - DAY }],
  ["2024-02-28T12:00Z/2024-02-29T12:00Z", { since: NOON - DAY, until: NOON }],
  ["2024-02-29T12:00Z/P1D", { since: NOON, until: NOON + DAY }],
  ["P1D/2024-02-28T12:00Z", { since: NOON - 2 * DAY, until: NOON - DAY }],
  ...["", "P", "PT", "P1DT", "P1H", "P-1D", "P1D/P1D", "2024-01-01/", "/2024-01-01", "2024-01-01/P1D/P1D"].map(
    (text) => [text, undefined],
  ),
])("the range %j is %j", (text, range) => {
  expect(parseTimeRange(text, NOON)).toEqual(range);
});
