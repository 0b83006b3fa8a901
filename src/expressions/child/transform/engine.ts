import { LIMITS } from "../../../base/limits.js";
import type { Engine } from "../engine.js";
import { parseTransform } from "./check.js";
import { parseExactly } from "./exact-numbers.js";
import { search } from "./interpreter.js";
import { writeJson } from "./write-json.js";

export const transformEngine: Engine<{ payload: unknown; maxBytes: number }, string> = {
  read({ payload, maxBytes = LIMITS.payloadBytes }) {
    try {
      return { payload: parseExactly(String(payload)), maxBytes };
    } catch (error) {
      throw error instanceof SyntaxError ? new Error("the payload is not JSON") : error;
    }
  },
  compile(source) {
    const expression = parseTransform(source);
    return { run: ({ payload, maxBytes }) => writeJson(search(expression, payload), maxBytes) };
  },
};
