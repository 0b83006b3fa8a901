import { expect, test } from "vitest";
import { LATE_AFTER_MS } from "../../chaos/check/isolation.js";
import { type Fault, TIMEOUT_MS } from "../../chaos/history.js";
import { arrivalOf, type Change, FIRST_AT, faultOf, kindsAfter, verdictAfter } from "./histories.js";

/** It is running when event 0 is sent, and over before event 1 is. */
const HOSTILE = faultOf("other-tenant", FIRST_AT - 10_000, 2 * FIRST_AT - 10_000);
const TOO_LATE = FIRST_AT + LATE_AFTER_MS + 100;

const kindsBeside = (faults: Fault[], change: Change) =>
  kindsAfter((h) => [h.faults.push(...faults), change(h)]).filter((kind) => kind !== "slow recovery");

const refused: Change = (h) => h.refusals.push({ sentAt: FIRST_AT, answeredAt: FIRST_AT + 10, reason: "503" });
const arrivingAt =
  (at: number): Change =>
  (h) =>
    h.arrivals.splice(0, 1, arrivalOf(0, { at }));

test.for<[string, string[], Change]>([
  ["an event is just in time", [], arrivingAt(TOO_LATE - 200)],
  ["an event is late", ["late beside a tenant"], arrivingAt(TOO_LATE)],
  ["a publish is refused", ["refused beside a tenant"], refused],
  ["an event comes twice", ["unexplained duplicate"], (h) => h.arrivals.push(arrivalOf(0, { at: FIRST_AT + 2000 }))],
  [
    "a retry is late",
    ["late beside a tenant"],
    (h) => [arrivingAt(TOO_LATE)(h), h.arrivals.push(arrivalOf(0, { answer: "failed" }))],
  ],
  [
    "an event whose publisher gave up is late",
    ["late beside a tenant"],
    (h) => [h.publishes[0].eventIds.pop(), arrivingAt(TOO_LATE)(h)],
  ],
  [
    "an event waits only for its receiver, and the next of its key waits for it",
    [],
    (h) => {
      const timedOut = (at: number) => arrivalOf(0, { at, answeredAt: at + TIMEOUT_MS, answer: "unanswered" });
      const end = FIRST_AT + 2 * TIMEOUT_MS;
      h.publishes[1].sentAt = FIRST_AT;
      h.arrivals.splice(0, 2, timedOut(FIRST_AT), timedOut(FIRST_AT + TIMEOUT_MS));
      h.arrivals.push(arrivalOf(0, { at: end }), arrivalOf(1, { at: end + 20 }));
    },
  ],
  [
    "the next of a key is left waiting",
    ["late beside a tenant"],
    (h) => Object.assign(h.publishes[1], { sentAt: FIRST_AT }),
  ],
])("beside a hostile tenant, %s: %j", ([, kinds, change]) => {
  expect(kindsBeside([HOSTILE], change)).toEqual(kinds);
});

const BOTH = ["refused beside a tenant", "late beside a tenant"];

test.for<[string, string[], Fault[]]>([
  ["no hostile tenant", [], []],
  ["a hostile tenant that has left", [], [faultOf("other-tenant", 0, FIRST_AT - 1000)]],
  ["a hostile tenant that is yet to come", [], [faultOf("other-tenant", TOO_LATE, 2 * FIRST_AT - 10_000)]],
  ["a hostile tenant and a crash just before", [], [HOSTILE, faultOf("crash", FIRST_AT - 1000)]],
  ["a hostile tenant and a crash long before", BOTH, [faultOf("crash", FIRST_AT - 30_000), HOSTILE]],
  ["a hostile tenant and a crash afterwards", BOTH, [HOSTILE, faultOf("crash", TOO_LATE - 50)]],
])("a refusal and a late event with %s: %j", ([, kinds, faults]) => {
  expect(kindsBeside(faults, (h) => [refused(h), arrivingAt(TOO_LATE)(h)])).toEqual(kinds);
});

test("the longest wait beside a hostile tenant is reported", () => {
  const { recoveries } = verdictAfter((h) => [h.faults.push(HOSTILE), arrivingAt(FIRST_AT + 950)(h)]);
  expect(recoveries).toMatchObject([{ longestWaitMs: 1000 }]);
});
