import { randomUUID } from "node:crypto";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** A number that is long, has an exponent, or is whole but written with a point. It may match within a string too. */
const UNUSUAL_NUMBER = /(?:^|[:,[])\s*-?(?:[\d.]{16,}|[\d.]+[eE][+-]?\d+|\d+\.0+)\s*(?:[,\]}]|$)/;

/** Marks the strings that stand in for numbers during parsing. No payload can know it. */
const STAND_IN = randomUUID();

/** `JSON.parse`, but a number whose double does not tell all about it is read from its digits by `readUnusual`. */
export function parseKeepingNumbers(text: string, readUnusual: (digits: string) => unknown): unknown {
  if (!UNUSUAL_NUMBER.test(text)) return JSON.parse(text);
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    token[0] !== '"' && UNUSUAL_NUMBER.test(token) ? `"${STAND_IN}${token}"` : token,
  );
  return JSON.parse(marked, (_, value) =>
    typeof value === "string" && value.startsWith(STAND_IN) ? readUnusual(value.slice(STAND_IN.length)) : value,
  );
}

/** The same text for every way of writing one number. */
export function canonicalNumber(digits: string): string {
  const [mantissa = "", exponent = "0"] = digits.toLowerCase().split("e");
  const [whole = "", fraction = ""] = mantissa.replace("-", "").split(".");
  const all = (whole + fraction).replace(/^0+/, "");
  let end = all.length;
  while (all[end - 1] === "0") end--;
  if (end === 0) return "0";
  const sign = digits[0] === "-" ? "-" : "";
  return `${sign}${all.slice(0, end)}e${BigInt(exponent) + BigInt(all.length - end - fraction.length)}`;
}

/** Whether the number is in the range of exact integers, and comes back from a double with the same value. */
export function fitsDouble(digits: string): boolean {
  const value = Number(digits);
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER && canonicalNumber(String(value)) === canonicalNumber(digits);
}
