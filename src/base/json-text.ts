// Finds the parts of JSON text without rebuilding it, so that a payload keeps its bytes.
// The span functions expect text that has passed `parseJson`.
import { describeError, invalidField } from "./errors.js";
import { LIMITS } from "./limits.js";

export interface Span {
  start: number;
  end: number;
}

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

/** Where the value at `start` ends. `onOpen` hears of each object and list, with its depth. Safe on any text. */
function endOfValue(text: string, start: number, onOpen?: (depth: number) => void): number {
  let depth = 0;
  let at = start;
  for (const { length } = text; at < length; at++) {
    const char = text.charCodeAt(at);
    if (char === QUOTE) at = endOfString(text, at) - 1;
    else if (depth === 0 && (char === COMMA || char <= 0x20 || closes(char))) break;
    else if (closes(char)) depth--;
    else if (opens(char)) {
      depth++;
      onOpen?.(depth);
    }
  }
  return at;
}

/** Before the parse, in which two bytes can become a hundred. Throws a SyntaxError whose message completes "it ...". */
function checkShape(text: string, maxDepth: number): void {
  // Counting the openers is much quicker than following them.
  let openers = 0;
  for (const opener of "{[") {
    for (let at = text.indexOf(opener); at >= 0 && openers <= maxDepth; at = text.indexOf(opener, at + 1)) openers++;
  }
  if (openers <= maxDepth) return;
  let opened = 0;
  endOfValue(text, skipSpace(text, 0), (depth) => {
    if (depth > maxDepth) throw new SyntaxError(`is nested more than ${maxDepth} levels deep`);
    if (++opened > LIMITS.jsonContainers)
      throw new SyntaxError(`has more than ${LIMITS.jsonContainers} objects and lists`);
  });
}

/** Parses JSON. Throws a SyntaxError whose message completes "it ...". */
export function parseJson(text: string, maxDepth: number): unknown {
  checkShape(text, maxDepth);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new SyntaxError(`is not valid JSON (${describeError(error)})`);
  }
}

/** Refuses a field that does not hold JSON text. If that was parsed as part of a body, only its shape is in doubt. */
export function checkJson(field: string, text: string, wasParsed = false): void {
  try {
    (wasParsed ? checkShape : parseJson)(text, LIMITS.jsonDepth);
  } catch (error) {
    throw invalidField(field, describeError(error));
  }
}

/** The members of the object that starts at `start`, in order, repeated names included. */
export function memberSpans(text: string, start: number): (Span & { name: string })[] {
  const members = [];
  let at = skipSpace(text, skipSpace(text, start) + 1);
  while (text.charCodeAt(at) === QUOTE) {
    const nameEnd = endOfString(text, at);
    const valueStart = skipSpace(text, skipSpace(text, nameEnd) + 1);
    const end = endOfValue(text, valueStart);
    members.push({ name: JSON.parse(text.slice(at, nameEnd)) as string, start: valueStart, end });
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
