import { expect, test } from "vitest";
import { FAULT_NAMES, isHostileTenant } from "../../chaos/faults/catalogue.js";
import { planOf } from "../../chaos/plan.js";
import { LAYOUTS, TOPOLOGIES } from "../../chaos/stage/stage.js";
import { countTo } from "../support/traffic.js";

test.for([1, 1234])("twenty seeds from %i cover every fault, and every topology in each layout", (first) => {
  const plans = countTo(20).map((offset) => planOf(first + offset));
  expect(plans.reduce((total, { events }) => total + events, 0)).toBeGreaterThanOrEqual(500_000);
  expect(new Set(plans.flatMap(({ faults }) => faults))).toEqual(new Set(FAULT_NAMES));
  expect(new Set(plans.map(({ topology, layout }) => `${topology} ${layout}`)).size).toBe(
    Object.keys(TOPOLOGIES).length * Object.keys(LAYOUTS).length,
  );
});

test("a fault that the seed's topology cannot stage is refused", () => {
  expect(() => planOf(1, { faults: ["cluster-failover"] })).toThrow("cannot stage cluster-failover");
  expect(() => planOf(1, { faults: ["mongodb-stall+api-kill"] })).toThrow("cannot stage api-kill");
});

test("a hostile tenant comes before any fault that could excuse it, and not in the seed that CI runs", () => {
  for (const offset of countTo(200)) {
    const { faults } = planOf(1 + offset);
    const hostile = faults.filter(isHostileTenant);
    expect(faults.slice(0, hostile.length)).toEqual(hostile);
  }
  expect(planOf(1).faults.filter(isHostileTenant)).toEqual([]);
});
