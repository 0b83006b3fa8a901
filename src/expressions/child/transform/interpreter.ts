import { type compile, type JSONObject, type JSONValue, TreeInterpreter } from "@jmespath-community/jmespath";
import { compareNumbers, isNumber, refuseExact, refuseUnsafeResult } from "./exact-numbers.js";
import { REPLACEMENTS } from "./functions.js";

export type Node = ReturnType<typeof compile>;
type Interpreter = typeof TreeInterpreter;
type Visited = ReturnType<Interpreter["visit"]>;

// The library exports an instance, and not its class.
const LibraryInterpreter = TreeInterpreter.constructor as new () => Interpreter;

const ORDERINGS: Record<string, (order: number) => boolean> = {
  LT: (order) => order < 0,
  LTE: (order) => order <= 0,
  GT: (order) => order > 0,
  GTE: (order) => order >= 0,
};

/** Functions that may be given an exact number. The library's check of types overlooks one. */
const TAKES_ANY_VALUE = new Set(["not_null", "to_array", "to_number", "to_string", "type"]);

/** The library's interpreter, but it rounds no large number, and reads no inherited property. */
class ExactInterpreter extends LibraryInterpreter {
  override withScope(scope: JSONObject): Interpreter {
    return Object.setPrototypeOf(super.withScope(scope), ExactInterpreter.prototype);
  }

  override visit(node: Node, value: JSONValue | Node): Visited {
    switch (node.type) {
      case "Field":
        return value !== null && Object.hasOwn(value as object, node.name) ? super.visit(node, value) : null;
      case "Unary":
        return super.visit({ ...node, operand: this.operand(node.operand, value) }, value);
      case "Arithmetic": {
        const [left, right] = [this.operand(node.left, value), this.operand(node.right, value)];
        return refuseUnsafeResult(super.visit({ ...node, left, right }, value));
      }
      case "Comparator": {
        const holds = ORDERINGS[node.name];
        if (!holds) return super.visit(node, value);
        const [left, right] = [this.visit(node.left, value), this.visit(node.right, value)];
        return isNumber(left) && isNumber(right) ? holds(compareNumbers(left, right)) : null;
      }
      case "Function":
        return this.call(
          node.name,
          node.children.map((child) => this.visit(child, value)),
        );
      default:
        return super.visit(node, value);
    }
  }

  private operand(node: Node, value: JSONValue | Node): Node {
    const result = this.visit(node, value) as JSONValue;
    refuseExact(result);
    return { type: "Literal", value: result };
  }

  private call(name: string, args: Visited[]): Visited {
    if (!TAKES_ANY_VALUE.has(name)) (name === "contains" ? args.slice(0, 1) : args).forEach(refuseExact);
    if (name === "join" && Array.isArray(args[1])) args[1].forEach(refuseExact);
    return this.runtime.callFunction(name, args);
  }
}

const interpreter = new ExactInterpreter();

export const signatureOf = (name: string) =>
  Object.hasOwn(interpreter.runtime._functionTable, name)
    ? interpreter.runtime._functionTable[name]?._signature
    : undefined;

for (const [name, replacement] of REPLACEMENTS) {
  const entry = interpreter.runtime._functionTable[name];
  if (!entry) throw new Error(`the JMESPath library has no function ${name}`);
  // Called on the runtime of the current scope, so that a reference sees the variables of a `let`.
  entry._func = function (this: Interpreter["runtime"], [first, reference]) {
    const keyOf = reference && ((item: JSONValue) => this._interpreter.visit(reference, item));
    return replacement(first, keyOf) as JSONValue;
  };
}

export function search(expression: Node, payload: unknown): unknown {
  return interpreter.search(expression, payload as JSONValue);
}
