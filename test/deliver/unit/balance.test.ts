import fc from "fast-check";
import { expect, test } from "vitest";
import { isOverloaded, lanesToShed } from "../../../src/delivery/lanes/balance.js";
import { forAll } from "./property.js";

const lanesOf = (loads: number[]) => loads.map((load) => ({ load }));
const loadOf = (lanes) => lanes.reduce((sum, { load }) => sum + load, 0);
const someLanes = fc.array(fc.oneof(fc.nat(10), fc.nat(1000)), { maxLength: 20 }).map(lanesOf);

test.for([
  ["is alone", [500, 500], [], []],
  ["has little to do", [9, 9], [0], []],
  ["is about as busy as the others", [55, 55], [100, 100], []],
  ["has one busy lane", [1000, 0], [0], []],
  ["has all of four equal lanes", [100, 100, 100, 100], [0], [100, 100]],
  ["has one lane that is too large to move", [900, 60, 40], [0], [60, 40]],
])("a worker that %s sheds the right lanes", ([, loads, others, shed]) => {
  expect(lanesToShed(lanesOf(loads), others)).toEqual(lanesOf(shed));
});

test("only an overloaded worker sheds, busiest first, and never all its work or a lane that would overload the next", () => {
  forAll(someLanes, fc.array(fc.nat(3000), { maxLength: 5 }), (lanes, others) => {
    const [own, shed] = [loadOf(lanes), lanesToShed(lanes, others)];
    if (shed.length === 0) return;
    expect(isOverloaded(own, others)).toBe(true);
    expect(shed).toEqual(shed.toSorted((a, b) => b.load - a.load));
    expect(loadOf(shed)).toBeLessThan(own);
    for (const { load } of shed) expect(Math.min(...others) + load).toBeLessThan(own);
  });
});

test("under a steady load, lanes come to rest", () => {
  forAll(fc.array(someLanes, { minLength: 2, maxLength: 5 }), (initial) => {
    const workers = initial.map((lanes) => [...lanes]);
    let moved = 0;
    for (let round = 0; round < 20; round++) {
      moved = 0;
      for (const lanes of workers) {
        const others = workers.filter((other) => other !== lanes).map(loadOf);
        for (const lane of lanesToShed(lanes, others)) {
          lanes.splice(lanes.indexOf(lane), 1);
          workers.toSorted((a, b) => loadOf(a) - loadOf(b))[0].push(lane);
          moved++;
        }
      }
    }
    expect(moved).toBe(0);
  });
});
