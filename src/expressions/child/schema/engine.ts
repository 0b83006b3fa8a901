import type { SchemaProblem } from "../../protocol.js";
import type { Engine } from "../engine.js";
import { compileSchema } from "./compile.js";
import { toProblems } from "./problems.js";

export const schemaEngine: Engine<unknown, SchemaProblem[]> = {
  read: ({ payload }) => JSON.parse(String(payload)),
  compile(source) {
    const validate = compileSchema(source);
    return {
      run(payload) {
        const problems = validate(payload) ? [] : toProblems(validate.errors ?? [], payload);
        // There may be very many, and the validator stays in the cache.
        validate.errors = null;
        return problems;
      },
    };
  },
};
