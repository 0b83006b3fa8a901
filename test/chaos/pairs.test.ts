import { expect, test } from "vitest";
import { outagesOf } from "../../chaos/check/recovery.js";
import { runOverlapping } from "../../chaos/faults/overlap.js";
import { arrivalOf, FIRST_AT, faultOf, kindsAfter, verdictAfter } from "./histories.js";

type Times = Parameters<typeof faultOf>;

/** Event 0 is accepted at 0, and arrives again at `repeatAt`. */
const repeatAfter = (faults: Times[], repeatAt: number) =>
  kindsAfter((h) => {
    for (const [harm, from, until = from] of faults) h.faults.push(faultOf(harm, FIRST_AT + from, FIRST_AT + until));
    h.arrivals.push(arrivalOf(0, { at: FIRST_AT + repeatAt }));
  }).filter((kind) => kind !== "slow recovery");

const STALL: Times = ["delayed-writes", -1000, 9000];

test.for<[string, Times, Times]>([
  ["a crash while its outcome waited for MongoDB", STALL, ["crash", 6000]],
  ["a lost lease while its outcome waited for MongoDB", STALL, ["lost-leases", 6000]],
  ["a lease lost in a stall that had only just ended", ["delayed-writes", -12_000, -500], ["lost-leases", -9000]],
  ["a crash while MongoDB was dead", ["lost-writes", -3000, 9000], ["crash", 6000]],
  ["the first of two faults", ["crash", 100, 3000], ["none", 2900]],
  ["the second of two faults", ["none", -3000, 3000], ["crash", 100]],
])("a duplicate is explained by %s", ([, ...faults]) => {
  expect(repeatAfter(faults, 20_000)).toEqual([]);
});

test.for<[string, Times, Times]>([
  ["an API node's death while MongoDB stalled", STALL, ["none", 6000]],
  ["a crash after MongoDB had returned", STALL, ["crash", 11_000]],
  ["a crash in a stall that began after it was recorded", ["delayed-writes", 3000, 9000], ["crash", 6000]],
  ["a crash in a stall, before its request", ["delayed-writes", -5000, 9000], ["crash", -3000]],
  ["a crash and an emptied Redis, both long after it", ["crash", 6000, 6010], ["lost-leases", 6005]],
  ["a lease lost in a stall that was long over", ["delayed-writes", -12_000, -6000], ["lost-leases", -9000]],
  ["a late crash during a graceful stop", ["none", -1000, 9000], ["crash", 6000]],
])("a duplicate is not explained by %s", ([, ...faults]) => {
  expect(repeatAfter(faults, 20_000)).toEqual(["unexplained duplicate"]);
});

test("a stall and a crash together explain no overlap", () => {
  expect(repeatAfter([STALL, ["crash", 2]], 5)).toEqual(["unexplained overlap"]);
});

test("after a crash, a run of a key's accepted events may come again", () => {
  const kinds = kindsAfter((h) => {
    h.faults.push(faultOf("crash", FIRST_AT + 100));
    h.arrivals = [0, 1, 2].flatMap((serial) =>
      [0, 11_000].map((after) => arrivalOf(serial, { at: FIRST_AT + 20 * serial + after })),
    );
  });
  expect(kinds).toEqual([]);
});

test("two faults at once are one outage, whose recovery is timed from the later end", () => {
  const verdictWhenStallEnds = (until: number) =>
    verdictAfter((h) => {
      h.faults.push(faultOf("delayed-writes", FIRST_AT, until), faultOf("crash", FIRST_AT + 5000));
      h.arrivals.push(arrivalOf(0, { at: FIRST_AT + 16_000 }));
    });
  expect(verdictWhenStallEnds(2 * FIRST_AT - 4000)).toMatchObject({
    recoveries: [{ fault: "delayed-writes+crash", duplicates: 1, resumedMs: 4000 }],
    violations: [],
  });
  expect(verdictWhenStallEnds(2 * FIRST_AT - 21_000).violations).toMatchObject([{ kind: "slow recovery" }]);
});

test("the second fault strikes while the first lasts, however short or long that is", async () => {
  const instant = async () => {};
  let endFirst = () => {};
  const lasting = () => new Promise<void>((resolve) => (endFirst = resolve));
  for (const spans of [
    await runOverlapping([instant, instant], 3_600_000),
    await runOverlapping([lasting, async () => endFirst()], 1),
  ]) {
    const outages = outagesOf(spans.map(({ from, until }) => faultOf("none", from, until)));
    expect(outages.map(({ faults }) => faults.length)).toEqual([2]);
  }
});
