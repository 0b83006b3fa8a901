// Checks JSON text without building its values, which can take a hundred times the text's memory.
import { KIB, LIMITS } from "./limits.js";
import type { Steps } from "./steps.js";

export interface Span {
  start: number;
  end: number;
}

/** Members whose values the caller deals with itself. */
export interface Picker {
  /** 1 for the members of the outermost object. */
  depth: number;
  names: readonly string[];
  /** `levels` is how deep the value itself is nested. */
  onPicked(name: string, value: Span, levels: number): void;
}

export interface ScanOptions {
  maxDepth: number;
  /** The scan ends early, with the text unchecked, once it has counted more items than this. */
  maxItems?: number;
  picker?: Picker;
}

const TAB = 0x09;
const LINE_FEED = 0x0a;
const RETURN = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
const PLUS = 0x2b;
const COMMA = 0x2c;
const MINUS = 0x2d;
const DOT = 0x2e;
const ZERO = 0x30;
const NINE = 0x39;
const COLON = 0x3a;
const OPEN_LIST = 0x5b;
const BACKSLASH = 0x5c;
const LOWER_E = 0x65;
const OPEN_OBJECT = 0x7b;
const CLOSE_OBJECT = 0x7d;
const LOWER_CASE_BIT = 0x20;
/** Each closing bracket stands this far after its opening one. */
const TO_CLOSER = 2;

const STEP_LENGTH = 64 * KIB;
/** A regular expression is slower to start than a loop, and quicker to go on. */
const SHORT_RUN = 12;
// biome-ignore lint/suspicious/noControlCharactersInRegex: they end a run of a string's plain characters
const PLAIN_RUN = /[^"\\\x00-\x1f]*/y;
const UNICODE_ESCAPE = /u[0-9a-fA-F]{4}/y;
const SHORT_ESCAPES = new Uint8Array(128).map((_, char) => Number('"\\/bfnrt'.includes(String.fromCharCode(char))));

function fail(text: string, at: number, expected: string): never {
  const found = at < text.length ? JSON.stringify(text.slice(at, at + 20)) : "the end";
  throw new SyntaxError(`is not valid JSON (expected ${expected} at position ${at}, but found ${found})`);
}

/** -1 past the end, since one read out of bounds makes V8 compile every later read for that case. */
const charAt = (text: string, at: number): number => (at < text.length ? text.charCodeAt(at) : -1);

function skipSpace(text: string, from: number): number {
  for (let at = from; ; at++) {
    const char = charAt(text, at);
    if (char > SPACE || (char !== SPACE && char !== LINE_FEED && char !== RETURN && char !== TAB)) return at;
  }
}

function endOfEscape(text: string, start: number): number {
  if (SHORT_ESCAPES[charAt(text, start + 1)]) return start + 2;
  UNICODE_ESCAPE.lastIndex = start + 1;
  return UNICODE_ESCAPE.test(text) ? start + 6 : fail(text, start, "an escape such as \\n or \\u00e9");
}

/** Where the characters that need no escape end. */
function endOfPlainRun(text: string, start: number): number {
  let at = start;
  for (const until = Math.min(start + SHORT_RUN, text.length); at < until; at++) {
    const char = text.charCodeAt(at);
    if (char === QUOTE || char === BACKSLASH || char < SPACE) return at;
  }
  PLAIN_RUN.lastIndex = at;
  PLAIN_RUN.test(text);
  return PLAIN_RUN.lastIndex;
}

function endOfString(text: string, start: number): number {
  for (let at = start + 1; ; at = endOfEscape(text, at)) {
    at = endOfPlainRun(text, at);
    const char = charAt(text, at);
    if (char === QUOTE) return at + 1;
    if (char !== BACKSLASH) fail(text, at, char < 0 ? "a closing quote" : "a control character to be escaped");
  }
}

function endOfDigits(text: string, start: number): number {
  let at = start;
  for (let char = charAt(text, at); char >= ZERO && char <= NINE; ) char = charAt(text, ++at);
  return at > start ? at : fail(text, at, "a digit");
}

function endOfNumber(text: string, start: number): number {
  let at = charAt(text, start) === MINUS ? start + 1 : start;
  at = charAt(text, at) === ZERO ? at + 1 : endOfDigits(text, at);
  if (charAt(text, at) === DOT) at = endOfDigits(text, at + 1);
  if ((charAt(text, at) | LOWER_CASE_BIT) !== LOWER_E) return at;
  const sign = charAt(text, at + 1);
  return endOfDigits(text, at + (sign === PLUS || sign === MINUS ? 2 : 1));
}

function endOfScalar(text: string, at: number, first: number): number {
  if (first === QUOTE) return endOfString(text, at);
  if (first === MINUS || (first >= ZERO && first <= NINE)) return endOfNumber(text, at);
  if (text.startsWith("true", at) || text.startsWith("null", at)) return at + 4;
  return text.startsWith("false", at) ? at + 5 : fail(text, at, "a value");
}

/** The text of the string that the span holds, quotes and all. */
export function stringAt(text: string, start: number, end: number): string {
  const written = text.slice(start + 1, end - 1);
  return written.includes("\\") ? JSON.parse(text.slice(start, end)) : written;
}

class Scan {
  items = 0;
  /** Where the next value starts. */
  #at: number;
  #containers = 0;
  /** The bracket that each open object or list waits for. */
  readonly #closers: number[] = [];
  #picked: { name: string; start: number; levels: number } | undefined;

  constructor(
    private readonly text: string,
    private readonly maxDepth: number,
    private readonly picker: Picker | undefined,
  ) {
    this.#at = skipSpace(text, 0);
  }

  /** Passes over a member's name, and returns where the value of the member or element starts. */
  #beginItem(start: number, closer: number): number {
    const { text, picker } = this;
    if (!this.#picked) this.items++;
    if (closer !== CLOSE_OBJECT) return start;
    if (charAt(text, start) !== QUOTE) fail(text, start, "a name in double quotes");
    const nameEnd = endOfString(text, start);
    const colon = skipSpace(text, nameEnd);
    if (charAt(text, colon) !== COLON) fail(text, colon, "a colon");
    const valueStart = skipSpace(text, colon + 1);
    if (this.#closers.length === picker?.depth) {
      const name = stringAt(text, start, nameEnd);
      if (picker.names.includes(name)) this.#picked = { name, start: valueStart, levels: 0 };
    }
    return valueStart;
  }

  #open(closer: number): void {
    const depth = this.#closers.push(closer);
    if (depth > this.maxDepth) throw new SyntaxError(`is nested more than ${this.maxDepth} levels deep`);
    if (++this.#containers > LIMITS.jsonContainers)
      throw new SyntaxError(`has more than ${LIMITS.jsonContainers} objects and lists`);
    if (this.#picked) this.#picked.levels = Math.max(this.#picked.levels, depth - (this.picker as Picker).depth);
  }

  /** Closes what ends with the value that ends here. Returns where the next value starts, or -1 if none does. */
  #afterValue(valueEnd: number): number {
    const { text, picker } = this;
    const closers = this.#closers;
    for (let end = valueEnd; ; closers.pop()) {
      if (this.#picked && closers.length === picker?.depth) {
        picker.onPicked(this.#picked.name, { start: this.#picked.start, end }, this.#picked.levels);
        this.#picked = undefined;
      }
      const at = skipSpace(text, end);
      if (closers.length === 0) return at === text.length ? -1 : fail(text, at, "nothing more");
      const closer = closers[closers.length - 1] as number;
      const char = charAt(text, at);
      if (char === COMMA) return this.#beginItem(skipSpace(text, at + 1), closer);
      if (char !== closer) fail(text, at, `a comma or ${String.fromCharCode(closer)}`);
      end = at + 1;
    }
  }

  /** Returns whether there is more. */
  step(): boolean {
    const { text } = this;
    let at = this.#at;
    for (const until = at + STEP_LENGTH; at >= 0 && at < until; ) {
      const first = charAt(text, at);
      if (first !== OPEN_OBJECT && first !== OPEN_LIST) {
        at = this.#afterValue(endOfScalar(text, at, first));
        continue;
      }
      const closer = first + TO_CLOSER;
      this.#open(closer);
      at = skipSpace(text, at + 1);
      if (charAt(text, at) !== closer) at = this.#beginItem(at, closer);
      else {
        this.#closers.pop();
        at = this.#afterValue(at + 1);
      }
    }
    this.#at = at;
    return at >= 0;
  }
}

/**
 * Accepts what `JSON.parse` accepts, within the limits, or throws a SyntaxError whose message completes "it ...".
 * Returns the number of members and elements, not counting those inside picked values.
 */
export function* scanningJson(text: string, { maxDepth, maxItems = text.length, picker }: ScanOptions): Steps<number> {
  const scan = new Scan(text, maxDepth, picker);
  while (scan.step() && scan.items <= maxItems) yield;
  return scan.items;
}
