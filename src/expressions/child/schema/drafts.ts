import { Ajv, type Options, type ValidateFunction } from "ajv";
import { Ajv2019 } from "ajv/dist/2019.js";
import { Ajv2020 } from "ajv/dist/2020.js";

export interface Draft {
  Validator: new (options: Options) => Ajv;
  /** Checks a schema against the draft's own. */
  metaValidator(): ValidateFunction;
}

function createDraft(Validator: Draft["Validator"], id: string): Draft {
  let compiled: ValidateFunction | undefined;
  return {
    Validator,
    metaValidator() {
      compiled ??= new Validator({ logger: false }).getSchema(id) as ValidateFunction;
      return compiled;
    },
  };
}

const DEFAULT_DRAFT = createDraft(Ajv2020, "https://json-schema.org/draft/2020-12/schema");

const DRAFTS = new Map([
  ["json-schema.org/draft/2020-12/schema", DEFAULT_DRAFT],
  ["json-schema.org/draft/2019-09/schema", createDraft(Ajv2019, "https://json-schema.org/draft/2019-09/schema")],
  ["json-schema.org/draft-07/schema", createDraft(Ajv, "http://json-schema.org/draft-07/schema")],
]);

/** The draft that a `$schema` names, with either scheme, and with or without the final `#`. */
export function findDraft(declared: unknown): Draft | undefined {
  if (declared === undefined) return DEFAULT_DRAFT;
  return typeof declared === "string" ? DRAFTS.get(declared.replace(/^https?:\/\/|#$/g, "")) : undefined;
}
