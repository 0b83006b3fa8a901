import fc from "fast-check";
import { expect, test } from "vitest";
import { checkEventType, checkPattern, patternsMatching } from "../../src/model/event-types.js";

fc.configureGlobal({ seed: 1, numRuns: 1000 });

const type = fc.string({ unit: fc.constantFrom("a", "b", "."), minLength: 1, maxLength: 6 });
const pattern = fc.oneof(
  type,
  type.map((prefix) => `${prefix.slice(0, 2)}.*`),
  fc.constant("*"),
);
const matches = (wanted, name) => (wanted.endsWith("*") ? name.startsWith(wanted.slice(0, -1)) : wanted === name);

test("a type's patterns are exactly those that match it", () => {
  fc.assert(
    fc.property(type, pattern, (name, wanted) => patternsMatching(name).includes(wanted) === matches(wanted, name)),
  );
});

test("they are distinct, and each could be subscribed to", () => {
  fc.assert(
    fc.property(type, (name) => {
      const patterns = patternsMatching(name);
      expect(new Set(patterns).size).toBe(patterns.length);
      for (const each of patterns) checkPattern("field", each);
    }),
  );
});

test("they come most specific first, and an event with no type matches only *", () => {
  expect(patternsMatching("a.b.c")).toEqual(["a.b.c", "a.b.*", "a.*", "*"]);
  expect(patternsMatching(undefined)).toEqual(["*"]);
});

test.each([
  ["order.paid", true, true],
  ["orders/create:v1", true, true],
  ["a".repeat(255), true, true],
  ["*", false, true],
  ["order.*", false, true],
  ...["", "a".repeat(256), "a b", "a\n", "é", "order*", "*.paid", ".*", "a.*.*", "a.**"].map((text) => [
    text,
    false,
    false,
  ]),
])("%j as a type: %s, as a pattern: %s", (text, isType, isPattern) => {
  for (const [check, isValid] of [
    [checkEventType, isType],
    [checkPattern, isPattern],
  ]) {
    if (isValid) expect(() => check("field", text)).not.toThrow();
    else expect(() => check("field", text)).toThrow("field: must be");
  }
});
