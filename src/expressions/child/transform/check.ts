import { compile, tokenize } from "@jmespath-community/jmespath";
import { describeError } from "../../../base/errors.js";
import { fitsDouble, parseKeepingNumbers } from "../json-numbers.js";
import { errorAt } from "../position.js";
import { type Node, signatureOf } from "./interpreter.js";

type Token = ReturnType<typeof tokenize>[number];

/** A quoted part, with its closing quote apart, since that may be missing. */
const QUOTED = /(["'`])((?:\\.|(?!\1)[^\\])*)(\1?)/gs;

function complaintAbout(step: () => unknown): string | undefined {
  try {
    step();
    return undefined;
  } catch (error) {
    return describeError(error);
  }
}

/** The library lets an open quote pass, and rounds the numbers in literals. */
function checkQuotedParts(source: string): void {
  for (const { 0: whole, 1: quote, 2: content = "", 3: closing, index } of source.matchAll(QUOTED)) {
    if (!closing) throw errorAt(source, index, `syntax error: nothing closes the ${quote}`);
    if (complaintAbout(() => tokenize(whole))) throw errorAt(source, index, "syntax error: invalid JSON in quotes");
    if (quote !== "`") continue;
    parseKeepingNumbers(content.replaceAll("\\`", "`"), (digits) => {
      if (!fitsDouble(digits)) throw errorAt(source, index, `the number ${digits} would be rounded`);
    });
  }
}

/** The library's errors have no position, so this finds the shortest start of the source that fails the same way. */
function locateSyntaxError(source: string, complaint: string): Error {
  if (/EOF|Cannot read properties/.test(complaint))
    return errorAt(source, source.length, "syntax error: unexpected end");
  let [passes, fails] = [0, source.length];
  while (fails - passes > 1) {
    const middle = (passes + fails) >> 1;
    if (complaintAbout(() => compile(source.slice(0, middle))) === complaint) fails = middle;
    else passes = middle;
  }
  const start = source.slice(0, fails);
  const offset = complaintAbout(() => tokenize(start)) ? fails - 1 : (tokenize(start).at(-1)?.start ?? 0);
  return errorAt(source, offset, complaint.replace(/^Syntax error[:,]/, "syntax error:"));
}

const is = (token: Token | undefined, type: string): boolean => token?.type === type;

function checkTokens(source: string): void {
  const tokens = tokenize(source);
  for (const [index, token] of tokens.entries()) {
    if (is(token, "UnquotedIdentifier") && is(tokens[index + 1], "Lparen") && token.value !== "in") {
      if (!signatureOf(String(token.value))) throw errorAt(source, token.start, `unknown function "${token.value}"`);
    }
    // The library takes `a = b` for a binding anywhere, which as a condition is always true.
    if (is(token, "Assign") && !is(tokens[index - 1], "Variable")) {
      throw errorAt(source, token.start, 'syntax error: "=" where "==" is meant');
    }
  }
}

/** Parses a transform, and refuses one with a mistake that shows without a payload. */
export function parseTransform(source: string): Node {
  checkQuotedParts(source);
  let expression: Node;
  try {
    expression = compile(source);
  } catch (error) {
    throw error instanceof RangeError ? error : locateSyntaxError(source, describeError(error));
  }
  checkTokens(source);
  return expression;
}
