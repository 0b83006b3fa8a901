// A number that a double cannot hold travels through a transform as a symbol, whose description is its digits.
// Nothing can round a symbol, and equal numbers share one, so the library's equality stays exact.
import { canonicalNumber, fitsDouble, parseKeepingNumbers } from "../json-numbers.js";

export const isExact = (value: unknown): value is symbol => typeof value === "symbol";
export const isNumber = (value: unknown): value is number | symbol => typeof value === "number" || isExact(value);

const digitsOf = (value: number | symbol): string => String(isExact(value) ? value.description : value);

export function parseExactly(text: string): unknown {
  const symbols = new Map<string, symbol>();
  return parseKeepingNumbers(text, (digits) => {
    if (fitsDouble(digits)) return Number(digits);
    const canonical = canonicalNumber(digits);
    if (!symbols.has(canonical)) symbols.set(canonical, Symbol(digits));
    return symbols.get(canonical);
  });
}

export function wouldRound(digits: string): Error {
  return new Error(`the number ${digits} is too large or too precise to compute with, and would be rounded`);
}

export function refuseExact(value: unknown): void {
  if (isExact(value)) throw wouldRound(digitsOf(value));
}

export function refuseUnsafeResult<Value>(value: Value): Value {
  if (typeof value === "number" && !(Math.abs(value) <= Number.MAX_SAFE_INTEGER)) {
    throw new Error(`a computed number is beyond ±${Number.MAX_SAFE_INTEGER}, and would be rounded`);
  }
  return value;
}

/** Negative, zero or positive. Throws where it cannot be sure. */
export function compareNumbers(left: number | symbol, right: number | symbol): number {
  if (left === right) return 0;
  if (!isExact(left) && !isExact(right)) return left - right;
  const [leftDigits, rightDigits] = [digitsOf(left), digitsOf(right)];
  // Rounding may make two numbers equal, but never swaps them.
  if (Number(leftDigits) !== Number(rightDigits)) return Number(leftDigits) - Number(rightDigits);
  if (/[.eE]/.test(leftDigits + rightDigits)) throw wouldRound(isExact(left) ? leftDigits : rightDigits);
  return Number(BigInt(leftDigits) - BigInt(rightDigits));
}
