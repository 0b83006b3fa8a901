import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { parseRetryAfter, resolvePolicy, retryPeriodMs, waitAfter } from "../../../src/model/retry-policy.js";
import { forAll } from "./property.js";

const HOUR = 3_600_000;
const common = {
  baseMs: fc.integer({ min: 1, max: 86_400_000 }),
  maxAttempts: fc.integer({ min: 1, max: 100 }),
  retryOn4xx: fc.boolean(),
  deadLetter: fc.boolean(),
  pauseOnExhaustion: fc.boolean(),
};
const layer = fc.oneof(
  fc.record({ ...common, schedule: fc.array(fc.nat(604_800), { minLength: 1 }) }, { requiredKeys: [] }),
  fc.record({ ...common, backoff: fc.constantFrom("exponential", "linear", "constant") }, { requiredKeys: [] }),
);

test("the default is 12 attempts in about 31.7 hours", () => {
  expect(resolvePolicy().maxAttempts).toBe(12);
  expect(retryPeriodMs(resolvePolicy()) / HOUR).toBeCloseTo(31.7, 1);
});

test("each field comes from the last layer that has it, and schedule and backoff as one", () => {
  forAll(fc.array(layer, { maxLength: 3 }), (layers) => {
    const all = [resolvePolicy(), ...layers];
    const policy = resolvePolicy(...layers, undefined);
    for (const field of Object.keys(common)) expect(policy[field]).toBe(all.findLast((some) => field in some)[field]);
    const { schedule, backoff } = all.findLast((some) => some.schedule || some.backoff);
    expect([policy.schedule, policy.backoff]).toEqual([schedule, backoff]);
  });
});

test.for([
  [{ schedule: [1, 0.5] }, [1000, 500, 500, 500]],
  [{ backoff: "constant" }, [1000, 1000, 1000, 1000]],
  [{ backoff: "linear", baseMs: 10 }, [10, 20, 30, 40]],
  [{ backoff: "exponential", baseMs: 10 }, [10, 20, 40, 80]],
])("%j waits %j", ([overrides, waits]) => {
  const policy = resolvePolicy({ ...overrides, maxAttempts: 5 });
  expect([1, 2, 3, 4].map((attempt) => waitAfter(policy, attempt))).toEqual(waits);
  expect(retryPeriodMs(policy)).toBe(waits.reduce((sum, wait) => sum + wait));
});

test("an exponential wait stays within 10 % of its formula, and within an hour", () => {
  forAll(common.baseMs, common.maxAttempts, fc.double({ min: -1, max: 1, noNaN: true }), (baseMs, attempt, jitter) => {
    const wait = waitAfter(resolvePolicy({ backoff: "exponential", baseMs }), attempt, jitter);
    expect(Math.abs(wait / Math.min(HOUR, baseMs * 2 ** (attempt - 1)) - 1)).toBeLessThan(0.100001);
    expect(wait).toBeLessThanOrEqual(HOUR);
  });
});

test.for([
  ["5", 5000],
  [" 5 ", 5000],
  ["999999", HOUR],
  ["9".repeat(400), HOUR],
  ["Sun, 06 Nov 1994 08:49:37 GMT", 37_000],
  ["Sunday, 06-Nov-94 08:49:37 GMT", 37_000],
  ["Sun Nov  6 08:49:37 1994", 37_000],
  ["Sun, 06 Nov 1994 08:48:00 GMT", 0],
  ["Sun, 99 Nov 1994 08:49:37 GMT", 0],
  ...["", "soon", "-1", "0x10", "1e3", "May 2030"].map((text) => [text, 0]),
])("Retry-After %j is %i ms, in any time zone", ([header, wait]) => {
  vi.stubEnv("TZ", "Asia/Tokyo");
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(parseRetryAfter(header, Date.UTC(1994, 10, 6, 8, 49))).toBe(wait);
});
