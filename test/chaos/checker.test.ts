import { expect, test } from "vitest";
import type { History } from "../../chaos/history.js";
import { arrivalOf, type Change, FIRST_AT, faultOf, kindsAfter, verdictAfter } from "./histories.js";

function forgetLastEvent({ arrivals, events, deliveries }: History) {
  for (const list of [arrivals, events, deliveries]) list.pop();
}

test.for<[string, Change]>([
  ["nothing went wrong", () => {}],
  ["a failure was retried", (h) => h.arrivals.push(arrivalOf(0, { at: FIRST_AT - 20, answer: "failed" }))],
  ["an unacknowledged event arrived", (h) => h.publishes[2].eventIds.pop()],
  ["an unacknowledged event was never stored", (h) => [h.publishes[2].eventIds.pop(), forgetLastEvent(h)]],
  [
    "events of different keys overtook each other",
    (h) => [Object.assign(h.publishes[0], { orderKey: "other" }), h.arrivals.splice(0, 1, arrivalOf(0, { at: 1e6 }))],
  ],
  [
    "a rejected delivery is dead",
    (h) => {
      h.arrivals[0].answer = "rejected";
      h.deliveries[0].status = "dead";
      h.events[0].status = "failed";
    },
  ],
])("passes when %s", ([, change]) => {
  expect(kindsAfter(change)).toEqual([]);
});

test.for<[string, string[], Change]>([
  ["an acknowledged event is gone", ["lost", "wrong status"], forgetLastEvent],
  ["an event only ever failed", ["lost", "wrong status"], (h) => Object.assign(h.arrivals[2], { answer: "failed" })],
  ["one of two targets was left out", ["lost"], (h) => h.publishes[2].targets.push("/1")],
  ["a space was added", ["changed bytes"], (h) => Object.assign(h.arrivals[0], { body: '{"serial": 0}' })],
  [
    "a body is unreadable",
    ["changed bytes"],
    (h) => h.arrivals.push(arrivalOf(0, { serial: Number.NaN, body: "", answer: "failed" })),
  ],
  ["a signature is wrong", ["bad signature"], (h) => Object.assign(h.arrivals[0], { isSigned: false })],
  ["another target got it", ["wrong target"], (h) => h.arrivals.push(arrivalOf(0, { target: "/1", answer: "failed" }))],
  ["an event overtook another", ["out of order"], (h) => h.arrivals.splice(0, 1, arrivalOf(0, { at: 130_000 }))],
  [
    "an event was tried before the one ahead had its answer",
    ["out of order"],
    (h) => h.arrivals.push(arrivalOf(1, { at: FIRST_AT + 5, answer: "failed" })),
  ],
  ["a repeated key got another id", ["two events", "wrong status"], (h) => h.publishes[0].eventIds.push("evt_x")],
  [
    "a retry has another id",
    ["two events"],
    (h) => h.arrivals.push(arrivalOf(0, { at: 100, eventId: "evt_x", answer: "failed" })),
  ],
  ["two stored events share a key", ["two events"], (h) => Object.assign(h.events[1], { idempotencyKey: "key-0" })],
  [
    "a delivery still shows as retrying",
    ["wrong status"],
    (h) => Object.assign(h.deliveries[0], { status: "retrying" }),
  ],
  ["an event still shows as queued", ["wrong status"], (h) => Object.assign(h.events[0], { status: "queued" })],
  ["the API lacks an event that arrived", ["wrong status"], (h) => h.events.pop()],
  ["the API has a delivery twice", ["wrong status"], (h) => h.deliveries.push(h.deliveries[0])],
  ["a stored event never arrived", ["wrong status"], (h) => [h.publishes[2].eventIds.pop(), h.arrivals.pop()]],
  ["deliveries resume after 21 s", ["slow recovery"], (h) => h.faults.push(faultOf("crash", FIRST_AT - 21_000))],
  ["deliveries never resume", ["slow recovery"], (h) => h.faults.push(faultOf("crash", 4 * FIRST_AT))],
  ["a node logged an error", ["misconduct"], (h) => h.misconduct.push("node-1 logged an error")],
])("fails when %s", ([, kinds, change]) => {
  expect(kindsAfter(change)).toEqual(kinds);
});

test.for<[string, string[], string[]]>([
  ["stream", [], []],
  ["zset", ["worker-1"], []],
  ["hash", ["default", "3"], []],
  ["stream", ["1700000000000-0"], ["left in Redis"]],
  ["hash", ["default/ep_1", "worker-1"], ["left in Redis"]],
  ["zset", ["prj_1/url_1"], ["left in Redis"]],
  ["set", ["worker-1", "default/hook_1"], ["left in Redis"]],
  ["string", ["dlv_1"], ["left in Redis"]],
])("a %s in Redis that holds %j gives %j", ([type, content, kinds]) => {
  expect(kindsAfter((h) => h.redisKeys.push({ name: "key", type, content }))).toEqual(kinds);
});

/** Times count from the first arrival of event 0. */
const repeatsAfter = ([harm, from, until = from]: Parameters<typeof faultOf>, at: number, attempt = 1) =>
  kindsAfter((h) => {
    h.faults.push(faultOf(harm, FIRST_AT + from, FIRST_AT + until));
    h.arrivals.push(arrivalOf(0, { at: FIRST_AT + at, attempt }));
  }).filter((kind) => kind !== "slow recovery");

type RepeatCase = [string, ...Parameters<typeof repeatsAfter>];

test.for<RepeatCase>([
  ["a crash just after the answer", ["crash", 100], 11_000],
  ["a store that died just after the answer", ["lost-writes", 100, 5000], 11_000],
  ["a freeze just after the answer", ["freeze", 100, 13_000], 11_000],
  ["a frozen worker's request that left as it woke", ["freeze", -10_000, 3000], 3010],
  ["an answer while Redis was away", ["lost-leases", -8000, 3000], 6000],
  ["a lost lease, with both requests open at once", ["lost-leases", -100], 5],
])("a duplicate is explained by %s", ([, ...repeat]) => {
  expect(repeatsAfter(...repeat)).toEqual([]);
});

test.for<RepeatCase>([
  ["a graceful stop", ["none", -1000, 1000], 2000],
  ["a crash long after the answer", ["crash", 5000], 15_000],
  ["a crash before the request", ["crash", -3000], 2000],
  ["a crash after the repeat", ["crash", 500], 200],
  ["a freeze, when the frozen worker's late failure made a further attempt", ["freeze", -10_000, 3000], 3200, 2],
  ["a freeze, when another worker sent both", ["freeze", -10_000, 3000], 1000],
  ["a loss of Redis that was long over", ["lost-leases", -9000, -8000], 1000],
])("a duplicate is not explained by %s", ([, ...repeat]) => {
  expect(repeatsAfter(...repeat)).toEqual(["unexplained duplicate"]);
});

test("a duplicate or an overlap with no fault fails, and a crash explains no overlap", () => {
  expect(kindsAfter((h) => h.arrivals.push(arrivalOf(0, { at: 70_000 })))).toEqual(["unexplained duplicate"]);
  const overlapping = arrivalOf(0, { at: FIRST_AT - 5, answer: "failed" });
  expect(kindsAfter((h) => h.arrivals.push(overlapping))).toEqual(["unexplained overlap"]);
  expect(repeatsAfter(["crash", 2], 5)).toEqual(["unexplained overlap"]);
});

test("each fault is reported with its duplicates and its times to recover", () => {
  const { recoveries, violations } = verdictAfter((h) => {
    h.faults.push(faultOf("lost-leases", FIRST_AT, 2 * FIRST_AT - 4000));
    h.arrivals.splice(0, 1, arrivalOf(0, { at: 2 * FIRST_AT - 3010 }), arrivalOf(0, { at: 2 * FIRST_AT - 2000 }));
  });
  expect(violations).toEqual([]);
  expect(recoveries).toEqual([{ fault: "lost-leases", duplicates: 1, resumedMs: 4000, caughtUpMs: 1000 }]);
});
