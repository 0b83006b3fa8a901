import { type CelInput, celError, celMap, celType, isCelError, plan } from "@bufbuild/cel";
import type { Pair } from "../../../base/pairs.js";
import type { Engine } from "../engine.js";
import { parseFilter } from "./check.js";
import { environment, renewBytesAllowance } from "./environment.js";
import { OVERSIZED_INTEGER_ERROR, parseToCel } from "./values.js";

// The library takes an error as a variable's value, and gives it to the filters that use the variable.
const NOT_JSON = celError("the payload is not JSON") as unknown as CelInput;

function headerMap(headers: Pair[]): CelInput {
  const values = new Map<string, string>();
  for (const { name, value } of headers) {
    const earlier = values.get(name.toLowerCase());
    values.set(name.toLowerCase(), earlier === undefined ? value : `${earlier}, ${value}`);
  }
  return celMap(values);
}

function readPayload(payload: Buffer | undefined): CelInput {
  try {
    return payload ? parseToCel(payload.toString()) : NOT_JSON;
  } catch (error) {
    if (error instanceof SyntaxError) return NOT_JSON;
    throw error;
  }
}

export const filterEngine: Engine<Record<string, CelInput>, boolean> = {
  read: ({ payload, type = "", labels = [], headers = [] }) => ({
    payload: readPayload(payload),
    type,
    labels: celMap(new Map(labels.map(({ name, value }) => [name, value]))),
    headers: headerMap(headers),
  }),
  compile(source) {
    const evaluate = plan(environment, parseFilter(source));
    return {
      run(variables) {
        renewBytesAllowance();
        const result = evaluate(variables);
        if (typeof result === "boolean") return result;
        if (!isCelError(result)) throw new Error(`the result is of type ${celType(result).name}, not bool`);
        if (result.message !== OVERSIZED_INTEGER_ERROR) throw result;
        throw new Error("it uses an integer of the payload that does not fit in 64 bits");
      },
    };
  },
};
