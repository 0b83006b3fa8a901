import { MissingRefError, type Options, type SchemaObject, type ValidateFunction } from "ajv";
import formats from "ajv-formats";
import { describeError } from "../../../base/errors.js";
import { parseJson } from "../../../base/json-text.js";
import { LIMITS } from "../../../base/limits.js";
import { linearPattern } from "../patterns.js";
import { findDraft } from "./drafts.js";
import { findPointer, type MemberTest } from "./pointer.js";
import { messageOf } from "./problems.js";

class PatternError extends Error {
  constructor(
    readonly pattern: string,
    cause: unknown,
  ) {
    super(`RE2 cannot run this pattern; it has no lookaround or backreferences (${describeError(cause)})`);
  }
}

/** Schemas write a code point as JavaScript does. The last branch steps over every other escape. */
const ESCAPE = /\\u(d[89ab][\da-f]{2})\\u(d[c-f][\da-f]{2})|\\u([\da-f]{4})|\\u\{([\da-f]+)\}|\\./gis;

function toRe2Syntax(pattern: string): string {
  return pattern.replace(ESCAPE, (whole, high, low, unit, point) => {
    if (high) return String.fromCharCode(Number.parseInt(high, 16), Number.parseInt(low, 16));
    return unit || point ? `\\x{${unit ?? point}}` : whole;
  });
}

function compilePattern(pattern: string) {
  const translated = toRe2Syntax(pattern);
  try {
    linearPattern(translated);
  } catch (error) {
    throw new PatternError(pattern, error);
  }
  // Ajv tells patterns apart by `toString`.
  return { test: (text: string) => linearPattern(translated).test(text), toString: () => pattern };
}

const OPTIONS: Options = {
  allErrors: true,
  // Unknown keywords and formats are annotations, as the standard says.
  strict: false,
  logger: false,
  ownProperties: true,
  // The draft's own schema is compiled once, not by every instance.
  meta: false,
  validateSchema: false,
  inlineRefs: false,
  // Without it, 19.99 is no multiple of 0.01.
  multipleOfPrecision: 6,
  code: { optimize: false, regExp: Object.assign(compilePattern, { code: "compilePattern" }) },
};

const refusal = (pointer: string | undefined, problem: string): Error =>
  new Error(`at ${pointer || "the root"}: ${problem}`);

/** Ajv does not say where compiling failed, so the member to blame is looked up. */
function locate(error: unknown, schema: unknown): Error {
  const find = (test: MemberTest) => findPointer(schema, test);
  const message = describeError(error);
  if (error instanceof PatternError) {
    const pointer = find((key, value, parent) =>
      parent.endsWith("/patternProperties") ? key === error.pattern : key === "pattern" && value === error.pattern,
    );
    return refusal(pointer, message);
  }
  if (error instanceof MissingRefError) {
    const pointer = find((key, value) => key === "$ref" && message.includes(`reference ${value} from`));
    return refusal(pointer, `${error.missingRef} is not in this schema, and no other is fetched`);
  }
  if (message.startsWith("async schema")) {
    const pointer = find((key, value) => key === "$async" && !!value);
    return refusal(pointer, "$async is not supported");
  }
  return refusal("", message);
}

/** Throws an error that gives the JSON pointer of the mistake. */
export function compileSchema(source: string): ValidateFunction {
  const schema = parseJson(source, LIMITS.jsonDepth) as SchemaObject | null;
  const draft = findDraft(schema?.$schema);
  if (!draft) throw refusal("/$schema", "must name draft 2020-12, 2019-09 or draft-07");
  if (schema?.$async) throw refusal("/$async", "$async is not supported");
  const validateSchema = draft.metaValidator();
  const mistake = validateSchema(schema) ? undefined : validateSchema.errors?.[0];
  if (mistake) throw refusal(mistake.instancePath, messageOf(mistake));

  // An instance for each schema, so that none can collide with another's `$id`, or refer to it.
  const ajv = new draft.Validator(OPTIONS);
  formats.default(ajv, { keywords: false });
  // Draft 4's name for `$id`, which Ajv refuses though later drafts ignore it.
  ajv.removeKeyword("id");
  try {
    return ajv.compile(schema as SchemaObject);
  } catch (error) {
    throw locate(error, schema);
  }
}
