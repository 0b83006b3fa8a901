// Finds the parts of JSON text without rebuilding it, so that a payload keeps its bytes.
// The span functions expect text that is known to be JSON.
import { describeError, invalidField } from "./errors.js";
import { type Span, scanningJson, stringAt } from "./json-scan.js";
import { LIMITS } from "./limits.js";
import { atOnce, type Steps } from "./steps.js";

const QUOTE = 0x22;
const COMMA = 0x2c;
const BACKSLASH = 0x5c;

const opens = (char: number): boolean => char === 0x7b || char === 0x5b;
const closes = (char: number): boolean => char === 0x7d || char === 0x5d;

function skipSpace(text: string, from: number): number {
  let at = from;
  while (text.charCodeAt(at) <= 0x20) at++;
  return at;
}

function endOfString(text: string, start: number): number {
  for (let at = text.indexOf('"', start + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let before = at - 1;
    while (text.charCodeAt(before) === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at + 1;
  }
  return text.length;
}

/** Where the value at `start` ends. */
function endOfValue(text: string, start: number): number {
  let depth = 0;
  let at = start;
  for (const { length } = text; at < length; at++) {
    const char = text.charCodeAt(at);
    if (char === QUOTE) at = endOfString(text, at) - 1;
    else if (depth === 0 && (char === COMMA || char <= 0x20 || closes(char))) break;
    else if (closes(char)) depth--;
    else if (opens(char)) depth++;
  }
  return at;
}

/** Parses JSON. Throws a SyntaxError whose message completes "it ...". */
export function parseJson(text: string, maxDepth: number): unknown {
  atOnce(scanningJson(text, { maxDepth }));
  return JSON.parse(text);
}

/** Refuses a field that does not hold JSON text. */
export function* checkingJson(field: string, text: string): Steps<void> {
  try {
    yield* scanningJson(text, { maxDepth: LIMITS.jsonDepth });
  } catch (error) {
    throw invalidField(field, describeError(error));
  }
}

export function checkJson(field: string, text: string, wasChecked = false): void {
  if (!wasChecked) atOnce(checkingJson(field, text));
}

/**
 * Checks JSON text as `parseJson` does, and builds only the members that have one of these names, `levels` deep. Every
 * other object or list is empty.
 */
export function* skimmingJson(text: string, names: readonly string[], levels: number): Steps<Record<string, unknown>> {
  const spans = new Map<string, Span>();
  const picker = { depth: 1, names, onPicked: (name: string, span: Span) => spans.set(name, span) };
  yield* scanningJson(text, { maxDepth: LIMITS.jsonDepth, picker });
  const members: Record<string, unknown> = {};
  for (const [name, { start, end }] of spans) {
    const value = text.slice(start, end);
    if (value[0] === "{") members[name] = levels > 1 ? yield* skimmingJson(value, names, levels - 1) : {};
    else members[name] = value[0] === "[" ? [] : JSON.parse(value);
  }
  return members;
}

/** The members of the object that starts at `start`, in order, repeated names included. */
export function memberSpans(text: string, start: number, most = text.length): (Span & { name: string })[] {
  const members = [];
  let at = skipSpace(text, skipSpace(text, start) + 1);
  while (members.length < most && text.charCodeAt(at) === QUOTE) {
    const nameEnd = endOfString(text, at);
    const valueStart = skipSpace(text, skipSpace(text, nameEnd) + 1);
    const end = endOfValue(text, valueStart);
    members.push({ name: stringAt(text, at, nameEnd), start: valueStart, end });
    at = skipSpace(text, end);
    if (text.charCodeAt(at) === COMMA) at = skipSpace(text, at + 1);
  }
  return members;
}

/** The elements of the array that starts at `start`. */
export function elementSpans(text: string, start: number): Span[] {
  const elements = [];
  let at = skipSpace(text, skipSpace(text, start) + 1);
  while (!closes(text.charCodeAt(at))) {
    const end = endOfValue(text, at);
    elements.push({ start: at, end });
    at = skipSpace(text, end);
    if (text.charCodeAt(at) === COMMA) at = skipSpace(text, at + 1);
  }
  return elements;
}
