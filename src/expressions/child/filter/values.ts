import { type CelInput, celList, celMap, celUint } from "@bufbuild/cel";
import { parseKeepingNumbers } from "../json-numbers.js";

/** Stands for an integer that CEL has no type for. The library throws `OVERSIZED_INTEGER_ERROR` on reading it. */
const OVERSIZED_INTEGER = Symbol();
export const OVERSIZED_INTEGER_ERROR = "unsupported input symbol";

export const fitsInt = (value: bigint): boolean => BigInt.asIntN(64, value) === value;
export const fitsUint = (value: bigint): boolean => BigInt.asUintN(64, value) === value;

/** A value that needs no conversion. */
class Converted {
  constructor(readonly value: unknown) {}
}

function readNumber(digits: string): Converted {
  if (/[.eE]/.test(digits)) return new Converted(Number(digits));
  const value = digits.length <= 20 ? BigInt(digits) : undefined;
  if (value !== undefined && fitsInt(value)) return new Converted(value);
  return new Converted(value !== undefined && fitsUint(value) ? celUint(value) : OVERSIZED_INTEGER);
}

/** Converts the members of an object when they are read, since a filter looks at few of them. */
class LazyMembers implements ReadonlyMap<string, CelInput> {
  private converted: Map<string, CelInput> | undefined;

  constructor(private readonly object: Record<string, unknown>) {}

  has(key: unknown): boolean {
    return typeof key === "string" && Object.hasOwn(this.object, key);
  }

  get(key: string): CelInput | undefined {
    if (!this.has(key)) return undefined;
    this.converted ??= new Map();
    if (!this.converted.has(key)) this.converted.set(key, toCel(this.object[key]));
    return this.converted.get(key);
  }

  get size(): number {
    return Object.keys(this.object).length;
  }

  keys() {
    return Object.keys(this.object).values();
  }

  values() {
    return this.all().values();
  }

  entries() {
    return this.all().entries();
  }

  [Symbol.iterator]() {
    return this.entries();
  }

  forEach(visit: (value: CelInput, key: string, map: ReadonlyMap<string, CelInput>) => void): void {
    this.all().forEach(visit);
  }

  private all(): Map<string, CelInput> {
    return new Map(Object.keys(this.object).map((key) => [key, this.get(key) as CelInput]));
  }
}

function toCel(value: unknown): CelInput {
  if (typeof value === "number") return Number.isInteger(value) ? BigInt(value) : value;
  if (typeof value !== "object" || value === null) return value as CelInput;
  if (value instanceof Converted) return value.value as CelInput;
  if (Array.isArray(value)) return celList(value.map(toCel));
  const members = new LazyMembers(value as Record<string, unknown>);
  const map = celMap(members);
  // The library's own `has` takes a member that is null for a missing one.
  map.has = (key) => members.has(key);
  return map;
}

/** JSON as CEL values: integers are exact ints, or uints above those, and other numbers are doubles. */
export function parseToCel(text: string): CelInput {
  return toCel(parseKeepingNumbers(text, readNumber));
}
