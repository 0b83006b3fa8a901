import { parse } from "@bufbuild/cel";
import { describeError } from "../../../base/errors.js";
import { linearPattern } from "../patterns.js";
import { errorAt } from "../position.js";
import { environment } from "./environment.js";
import { fitsInt, fitsUint } from "./values.js";

type Parsed = ReturnType<typeof parse>;
type Expr = NonNullable<Parsed["expr"]>;
type Call = Extract<Expr["exprKind"], { case: "callExpr" }>["value"];

const EXCERPT_LENGTH = 20;
const VARIABLES = ["payload", "type", "labels", "headers"];
const TYPE_NAMES = ["int", "uint", "double", "bool", "string", "bytes", "list", "map", "null_type"];

/** Operators that the library evaluates without a function. */
const BUILT_IN = new Set(["_&&_", "_||_", "_?_:_", "_[_]", "@not_strictly_false"]);

function parseOrLocate(source: string): Parsed {
  try {
    return parse(source);
  } catch (error) {
    const offset = (error as { location?: { start: { offset: number } } }).location?.start.offset;
    if (offset === undefined) throw error;
    // The parser stops after the last part that is complete, which may be some way before the mistake.
    const rest = source.slice(offset, offset + EXCERPT_LENGTH);
    throw errorAt(source, offset, rest ? `syntax error in the part from ${JSON.stringify(rest)}` : "unexpected end");
  }
}

/** The name of a call such as `strings.quote(x)`, whose target is a namespace and not a value. */
function namespacedName({ target, function: name }: Call): string | undefined {
  if (target?.exprKind.case !== "identExpr") return undefined;
  const whole = `${target.exprKind.value.name}.${name}`;
  return environment.funcs.find(whole) && whole;
}

/** Parses a filter, and refuses one with a mistake that shows without a payload. */
export function parseFilter(source: string): Parsed {
  const parsed = parseOrLocate(source);

  function refuse(expr: Expr, problem: string): never {
    throw errorAt(source, parsed.sourceInfo?.positions[String(expr.id)] ?? 0, problem);
  }

  function checkPattern(expr: Expr | undefined): void {
    if (expr?.exprKind.case !== "constExpr" || expr.exprKind.value.constantKind.case !== "stringValue") return;
    try {
      linearPattern(expr.exprKind.value.constantKind.value);
    } catch (error) {
      refuse(expr, `invalid RE2 pattern (${describeError(error)})`);
    }
  }

  function checkCall(expr: Expr, call: Call, names: string[]): void {
    const namespaced = namespacedName(call);
    const name = namespaced ?? call.function;
    const target = namespaced ? undefined : call.target;
    if (!BUILT_IN.has(name)) {
      const overloads = [...(environment.funcs.find(name) ?? refuse(expr, `unknown function "${name}"`))];
      if (!overloads.some((form) => !form.target === !target && form.arguments.length === call.args.length)) {
        refuse(expr, `"${name}" is not a ${target ? "method" : "function"} of ${call.args.length} argument(s)`);
      }
    }
    if (name === "matches") checkPattern(call.args.at(-1));
    for (const operand of [target, ...call.args]) check(operand, names);
  }

  function check(expr: Expr | undefined, names: string[]): void {
    if (!expr) return;
    const { case: kind, value } = expr.exprKind;
    if (kind === "identExpr" && !names.includes(value.name)) {
      refuse(expr, `unknown variable "${value.name}" (there are ${VARIABLES.join(", ")})`);
    } else if (kind === "constExpr") {
      const { case: type, value: number } = value.constantKind;
      if ((type === "int64Value" && !fitsInt(number)) || (type === "uint64Value" && !fitsUint(number))) {
        refuse(expr, "integer out of range (an int has 64 bits; a uint is written like 1u)");
      }
    } else if (kind === "selectExpr") {
      check(value.operand, names);
    } else if (kind === "callExpr") {
      checkCall(expr, value, names);
    } else if (kind === "listExpr") {
      for (const element of value.elements) check(element, names);
    } else if (kind === "structExpr") {
      if (value.messageName) refuse(expr, `unknown type "${value.messageName}"`);
      for (const entry of value.entries) {
        if (entry.keyKind.case === "mapKey") check(entry.keyKind.value, names);
        check(entry.value, names);
      }
    } else if (kind === "comprehensionExpr") {
      check(value.iterRange, names);
      check(value.loopStep, [...names, value.iterVar, value.accuVar]);
    }
  }

  check(parsed.expr, [...VARIABLES, ...TYPE_NAMES]);
  return parsed;
}
