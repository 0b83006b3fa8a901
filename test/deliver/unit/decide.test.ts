import { afterAll, expect, test, vi } from "vitest";
import { decide, putBack } from "../../../src/delivery/outcomes/decide.js";
import { resultOf, verdictOf } from "../../../src/destinations/http/verdict.js";
import { resolvePolicy } from "../../../src/model/retry-policy.js";

vi.useFakeTimers({ now: 0, toFake: ["Date"] });
afterAll(() => vi.useRealTimers());

/** `answer` is a status, or the result of an attempt that got none. */
function decideOn(answer, { attempts = 0, roundStart, retryAfter, owner = { endpoint: "ep_1" }, ...policy }) {
  const attempt = typeof answer === "number" ? { result: resultOf(answer), status: answer } : { result: answer };
  const decision = decide(
    { attempts, roundStart, ...owner },
    { attempt, verdict: verdictOf({ ...attempt, retryAfter }) },
    resolvePolicy({ schedule: [10, 20], maxAttempts: 3 }, policy),
  );
  expect(decision.keepsPlace === true).toBe(
    decision.reason !== undefined && policy.pauseOnExhaustion === true && !owner.url,
  );
  expect(decision.attempt).toBe(attempt);
  return { status: decision.status, due: decision.due, reason: decision.reason, halt: decision.halt?.state };
}

const retrying = (seconds) => ({ status: "retrying", due: seconds * 1000 });
const EXHAUSTED = { status: "dead", reason: "max_retries_exceeded" };
const REJECTED = { status: "dead", reason: "rejected" };

test.for([
  [204, { attempts: 2, pauseOnExhaustion: true }, { status: "delivered" }],
  [500, {}, retrying(10)],
  [500, { attempts: 1, pauseOnExhaustion: true }, retrying(20)],
  [500, { attempts: 2 }, EXHAUSTED],
  [500, { attempts: 9 }, EXHAUSTED],
  [500, { attempts: 3, roundStart: 3 }, retrying(10)],
  [500, { attempts: 5, roundStart: 3 }, EXHAUSTED],
  [500, { attempts: 2, deadLetter: false }, { ...EXHAUSTED, status: "failed" }],
  [500, { attempts: 2, pauseOnExhaustion: true }, { ...EXHAUSTED, halt: "paused" }],
  [404, {}, retrying(10)],
  [404, { retryOn4xx: false }, REJECTED],
  ...[301, 408, 429, "timeout", "blocked", "tls_error"].map((answer) => [answer, { retryOn4xx: false }, retrying(10)]),
  [410, {}, { ...retrying(10), halt: "disabled" }],
  [410, { retryOn4xx: false, pauseOnExhaustion: true }, { ...REJECTED, halt: "disabled" }],
  [429, { retryAfter: "15" }, retrying(15)],
  [429, { retryAfter: "5" }, retrying(10)],
  [429, { retryAfter: "5", attempts: 2 }, EXHAUSTED],
  [503, { retryAfter: new Date(30_000).toUTCString() }, retrying(30)],
  [503, { retryAfter: "soon" }, retrying(10)],
  [410, { owner: { hook: "hook_1" } }, retrying(10)],
  [500, { owner: { hook: "hook_1" }, attempts: 2, pauseOnExhaustion: true }, { ...EXHAUSTED, halt: "paused" }],
  [500, { owner: { url: "https://example.com" }, attempts: 2, pauseOnExhaustion: true }, EXHAUSTED],
  ["dns_error", {}, retrying(40)],
  ["dns_error", { attempts: 1 }, retrying(20)],
])("%s with %j leads to %j", ([answer, situation, outcome]) => {
  expect(decideOn(answer, situation)).toEqual(outcome);
});

test.for([
  [{ result: "http_2xx", status: 200 }, "coping"],
  [{ result: "http_5xx", status: 500 }, "coping"],
  [{ result: "timeout" }, "overloaded"],
  [{ result: "connect_error" }, undefined],
])("after %j the receiver counts as %s", ([reply, strain]) => {
  expect(verdictOf(reply).strain).toBe(strain);
});

test("a status beyond 599 counts as a server's error", () => {
  expect(resultOf(999)).toBe("http_5xx");
});

test("exponential waits are spread both ways", () => {
  const waits = Array.from({ length: 200 }, () => decideOn(500, { backoff: "exponential", baseMs: 1000 }).due);
  expect(Math.min(...waits)).toBeLessThan(980);
  expect(Math.max(...waits)).toBeGreaterThan(1020);
});

test.for([
  [{ attempts: 0 }, "queued"],
  [{ attempts: 1 }, "retrying"],
  [{ attempts: 3, roundStart: 3 }, "queued"],
])("a row with %j is put back as %s, in its place and with no attempt spent", ([fields, status]) => {
  const row = { ...fields, status: "delivering", due: 7 };
  expect(putBack(row)).toEqual({ row, status, due: 7 });
});
