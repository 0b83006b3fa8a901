import type { ErrorObject } from "ajv";
import { quotable } from "../../../base/errors.js";
import type { SchemaProblem } from "../../protocol.js";
import { keysOfPointer } from "./pointer.js";

const MAX_PROBLEMS = 10;
const PLAIN_KEY = /^[\p{L}_$][\p{L}\p{N}_$-]*$/u;

/** Like `items[0].sku`. Only the payload can tell an index from a key that is made of digits. */
function pathOf(keys: string[], payload: unknown): string {
  let path = "";
  let node = payload;
  for (const key of keys) {
    if (Array.isArray(node)) path += `[${key}]`;
    else if (PLAIN_KEY.test(key)) path += path ? `.${key}` : key;
    else path += `[${JSON.stringify(key)}]`;
    node = (node as Record<string, unknown> | undefined)?.[key];
  }
  return path;
}

export function messageOf({ keyword, params, message = "is not valid" }: ErrorObject): string {
  if (keyword === "required") return "is required";
  if (["additionalProperties", "unevaluatedProperties", "false schema"].includes(keyword)) return "is not allowed";
  if (keyword === "enum") return `must be one of ${JSON.stringify(params.allowedValues)}`;
  if (keyword === "const") return `must be ${JSON.stringify(params.allowedValue)}`;
  return message;
}

export function toProblems(errors: ErrorObject[], payload: unknown): SchemaProblem[] {
  return errors.slice(0, MAX_PROBLEMS).map((error) => {
    const { missingProperty, additionalProperty, unevaluatedProperty, propertyName } = error.params;
    const property = missingProperty ?? additionalProperty ?? unevaluatedProperty ?? propertyName ?? error.propertyName;
    const keys = [...keysOfPointer(error.instancePath), ...(property === undefined ? [] : [property])];
    return { path: quotable(pathOf(keys, payload)), message: quotable(messageOf(error)) };
  });
}
