import { expect, test } from "vitest";
import { type Answer, TIMEOUT_MS } from "../../chaos/history.js";
import { arrivalOf, type Change, FIRST_AT, kindsAfter } from "./histories.js";

const RETRY_AT = FIRST_AT + TIMEOUT_MS + 100;

/** Event 0's first attempt gets `answer` as its time runs out. The others are `[serial, at, attempt]`, and accepted. */
const timingOut =
  (answer: Answer, ...others: [number, number, number][]): Change =>
  (h) => {
    h.arrivals = [
      arrivalOf(0, { answer, answeredAt: FIRST_AT + TIMEOUT_MS }),
      ...others.map(([serial, at, attempt]) => arrivalOf(serial, { at, attempt })),
      ...h.arrivals.slice(1).filter(({ serial }) => !others.some(([other]) => other === serial)),
    ];
  };

test.for<[string, string[], Change]>([
  ["an unanswered attempt is retried", [], timingOut("unanswered", [0, RETRY_AT, 2])],
  ["a late answer is followed by a retry", [], timingOut("late", [0, RETRY_AT, 2])],
  ["a late answer still counted", [], timingOut("late", [1, RETRY_AT, 1])],
  ["the retry is seen just before the old connection closes", [], timingOut("unanswered", [0, RETRY_AT - 300, 2])],
  ["an unanswered attempt is taken for delivered", ["lost", "out of order", "wrong status"], timingOut("unanswered")],
  ["the retry comes long before the timeout", ["unexplained overlap"], timingOut("unanswered", [0, FIRST_AT + 500, 2])],
  [
    "the next event passes one that timed out",
    ["out of order"],
    timingOut("unanswered", [1, RETRY_AT - 50, 1], [0, RETRY_AT, 2]),
  ],
  [
    "the next event passes one whose late answer did not count",
    ["out of order"],
    timingOut("late", [1, RETRY_AT - 50, 1], [0, RETRY_AT, 2]),
  ],
  ["an attempt with a late answer is made twice", ["unexplained duplicate"], timingOut("late", [0, RETRY_AT, 1])],
  [
    "the retry was accepted, and another follows",
    ["unexplained duplicate"],
    timingOut("late", [0, RETRY_AT, 2], [0, RETRY_AT + 200, 3]),
  ],
])("%s: %j", ([, kinds, change]) => {
  expect(kindsAfter(change)).toEqual(kinds);
});
