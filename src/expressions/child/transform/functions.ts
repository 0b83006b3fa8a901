// Standard functions that replace the library's, which know nothing of exact numbers. Its `sort` also orders numbers
// as text, its `max_by` and `min_by` ignore strings, and its `group_by` trips over a key like "constructor".
import { groupBy } from "../../../base/grouping.js";
import { LIMITS } from "../../../base/limits.js";
import { fitsDouble } from "../json-numbers.js";
import { compareNumbers, isNumber, refuseExact, refuseUnsafeResult, wouldRound } from "./exact-numbers.js";
import { writeJson } from "./write-json.js";

/** `second` is the expression reference of a function that takes one. */
type Replacement = (first: unknown, second: KeyOf) => unknown;
type KeyOf = (item: unknown) => unknown;

const DECIMAL = /^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?$/;
const SURROGATE = /[\ud800-\udfff]/;

function compareKeys(left: unknown, right: unknown): number {
  if (isNumber(left)) return compareNumbers(left, right as number);
  const [a, b] = [left as string, right as string];
  // By code point, which UTF-8 keeps and UTF-16 does not.
  if (SURROGATE.test(a) || SURROGATE.test(b)) return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return a < b ? -1 : Number(a > b);
}

function sorted(items: unknown, keyOf: KeyOf = (item) => item, direction = 1): unknown[] {
  const keyed = (items as unknown[]).map((item) => ({ item, key: keyOf(item) }));
  if (!keyed.every(({ key }) => isNumber(key)) && !keyed.every(({ key }) => typeof key === "string")) {
    throw new Error("Invalid type: only numbers, or only strings, can be put in order");
  }
  return keyed.sort((a, b) => direction * compareKeys(a.key, b.key)).map(({ item }) => item);
}

const least: Replacement = (items, keyOf) => sorted(items, keyOf)[0] ?? null;
const greatest: Replacement = (items, keyOf) => sorted(items, keyOf, -1)[0] ?? null;

function sum(items: unknown): number {
  return (items as number[]).reduce((total, item) => {
    refuseExact(item);
    return refuseUnsafeResult(total + item);
  }, 0);
}

function toNumber(value: unknown): unknown {
  if (isNumber(value)) return value;
  const digits = typeof value === "string" ? value.trim() : "";
  if (!DECIMAL.test(digits)) return null;
  if (!fitsDouble(digits.replace(/^\+/, ""))) throw wouldRound(digits);
  return Number(digits);
}

function typeOf(value: unknown): string {
  if (value === null) return "null";
  if (isNumber(value)) return "number";
  return Array.isArray(value) ? "array" : typeof value;
}

function group(items: unknown, keyOf: KeyOf): unknown {
  const groups = groupBy(items as unknown[], keyOf);
  if ([...groups.keys()].every((key) => typeof key === "string")) return Object.fromEntries(groups);
  throw new Error("Invalid type: group_by() expected every key to be a string");
}

/** Each is called with arguments that have passed the library's check of its signature. */
export const REPLACEMENTS = new Map<string, Replacement>([
  ["sort", sorted],
  ["sort_by", sorted],
  ["min", least],
  ["min_by", least],
  ["max", greatest],
  ["max_by", greatest],
  ["sum", sum],
  ["avg", (items) => ((items as unknown[]).length > 0 ? sum(items) / (items as unknown[]).length : null)],
  ["group_by", group],
  ["to_number", toNumber],
  ["to_string", (value) => (typeof value === "string" ? value : writeJson(value, LIMITS.requestBytes))],
  ["type", typeOf],
]);
