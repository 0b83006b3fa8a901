// Evaluates what users wrote, in child processes. Only the files under `child` import the libraries that do it.
import { invalidField } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import type { Pair } from "../base/pairs.js";
import type { Language, SchemaProblem } from "./protocol.js";
import { SANDBOX_LIMITS, type SandboxLimits } from "./sandbox-limits.js";
import { createScheduler } from "./scheduler.js";

export interface FilterInput {
  /** JSON text; absent for a binary payload. */
  payload?: Buffer;
  type?: string;
  labels: Pair[];
  headers: Pair[];
}

export type FilterVerdict =
  | {
      matches: boolean;
      /** Why it could not be applied (missing key, wrong type, not a bool...); then `matches` is false. */
      error?: string;
    }
  | {
      /** Says which limit. */
      cutOff: string;
    };

/** Every call rejects with `unavailable` for a fault that is not the expression's, such as a full queue. */
export interface Expressions {
  /** Each check rejects with `invalidField`, giving the line and column, or the JSON pointer within a schema. */
  checkFilter(project: string, field: string, source: string): Promise<void>;
  checkTransform(project: string, field: string, source: string): Promise<void>;
  checkSchema(project: string, field: string, source: string): Promise<void>;
  /**
   * For publishes: never waits for the slow sandbox, and gives `cutOff` if the fast one cannot decide.
   * Pass the same input object for all the filters of an event: it is then sent and parsed once per batch.
   */
  filterQuickly(project: string, source: string, input: FilterInput): Promise<FilterVerdict>;
  /** For workers: `cutOff` only if the slow sandbox fails too. */
  filter(project: string, source: string, input: FilterInput): Promise<FilterVerdict>;
  transform(
    project: string,
    source: string,
    payload: Buffer,
    maxBytes: number,
  ): Promise<{ payload: Buffer } | { error: string }>;
  /** Up to 10 problems; `path` is like `items[0].sku`, "" for the root, and names the missing or extra property. */
  validate(
    project: string,
    schema: string,
    payload: Buffer,
  ): Promise<{ problems: SchemaProblem[] } | { cutOff: string }>;
  close(): void;
}

export function createExpressions(log: Logger, limits: Partial<SandboxLimits> = {}): Expressions {
  const { run, close } = createScheduler({ ...SANDBOX_LIMITS, ...limits }, log);

  const checker = (language: Language) => async (project: string, field: string, source: string) => {
    const outcome = await run({ project, language, source });
    if ("error" in outcome) throw invalidField(field, outcome.error);
    if ("cutOff" in outcome) throw invalidField(field, `is too complex: ${outcome.cutOff}`);
  };

  async function filter(project: string, source: string, input: FilterInput, quick: boolean): Promise<FilterVerdict> {
    const outcome = await run({ project, language: "filter", source, input, quick });
    if ("value" in outcome) return { matches: outcome.value };
    return "error" in outcome ? { matches: false, error: outcome.error } : outcome;
  }

  return {
    checkFilter: checker("filter"),
    checkTransform: checker("transform"),
    checkSchema: checker("schema"),
    filterQuickly: (project, source, input) => filter(project, source, input, true),
    filter: (project, source, input) => filter(project, source, input, false),
    async transform(project, source, payload, maxBytes) {
      const outcome = await run({ project, language: "transform", source, input: { payload, maxBytes } });
      if ("value" in outcome) return { payload: Buffer.from(outcome.value) };
      return "error" in outcome ? outcome : { error: `the transform was cut off: ${outcome.cutOff}` };
    },
    async validate(project, source, payload) {
      const outcome = await run({ project, language: "schema", source, input: { payload } });
      if ("value" in outcome) return { problems: outcome.value };
      return "error" in outcome ? { cutOff: outcome.error } : outcome;
    },
    close,
  };
}
