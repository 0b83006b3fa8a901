// Evaluates what users wrote, in child processes. Only the files under `child` import the libraries that do it.
import { invalidField } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import type { Pair } from "../base/pairs.js";
import { type Evaluation, NO_DEADLINE } from "./job.js";
import type { Input, Language, SchemaProblem, Values } from "./protocol.js";
import { SANDBOX_LIMITS, type SandboxLimits } from "./sandbox-limits.js";
import { createScheduler } from "./scheduler.js";

export { NO_DEADLINE };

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

type Transformed = { payload: Buffer } | { error: string };

/**
 * Every call rejects with `unavailable` for a fault that is not the expression's, such as its project's full queue.
 * A `deadline` says when to stop waiting for a turn, by `performance.now()`, and may be NO_DEADLINE.
 */
export interface Expressions {
  /** Each check rejects with `invalidField`, giving the line and column, or the JSON pointer within a schema. */
  checkFilter(project: string, field: string, source: string): Promise<void>;
  checkTransform(project: string, field: string, source: string): Promise<void>;
  checkSchema(project: string, field: string, source: string): Promise<void>;
  /** All the filters of an event, as one job. It never waits for the slow sandbox: `cutOff` if the fast one cannot decide. */
  filterQuickly(project: string, sources: string[], input: FilterInput, deadline?: number): Promise<FilterVerdict[]>;
  /** `cutOff` only if the slow sandbox fails too. */
  filter(project: string, source: string, input: FilterInput, deadline?: number): Promise<FilterVerdict>;
  /** Deliveries that wait at once with the same source and payload object share one evaluation, and its result. */
  transform(
    project: string,
    source: string,
    payload: Buffer,
    maxBytes: number,
    deadline?: number,
  ): Promise<Transformed>;
  /** Up to 10 problems; `path` is like `items[0].sku`, "" for the root, and names the missing or extra property. */
  validate(
    project: string,
    schema: string,
    payload: Buffer,
    deadline?: number,
  ): Promise<{ problems: SchemaProblem[] } | { cutOff: string }>;
  close(): void;
}

/** The transforms of one payload that are under way, by source. */
type SharedPayload = { input: Input; results: Map<string, Promise<Transformed>> };

const MATCH = { matches: true };
const NO_MATCH = { matches: false };

function verdictOf(outcome: Evaluation<boolean>): FilterVerdict {
  if ("value" in outcome) return outcome.value ? MATCH : NO_MATCH;
  return "error" in outcome ? { matches: false, error: outcome.error } : outcome;
}

export function createExpressions(log: Logger, given: Partial<SandboxLimits> = {}): Expressions {
  const limits = { ...SANDBOX_LIMITS, ...given };
  const { run, close } = createScheduler(limits, log);
  const transforming = new WeakMap<Buffer, SharedPayload>();

  async function runOne<L extends Language>(
    language: L,
    project: string,
    source: string,
    input?: Input,
    deadline = performance.now() + limits.waitMs,
  ) {
    const [outcome] = await run({ project, language, sources: [source], input, deadline });
    return outcome as Evaluation<Values[L]>;
  }

  const checker = (language: Language) => async (project: string, field: string, source: string) => {
    const outcome = await runOne(language, project, source);
    if ("error" in outcome) throw invalidField(field, outcome.error);
    if ("cutOff" in outcome) throw invalidField(field, `is too complex: ${outcome.cutOff}`);
  };

  async function transform(project: string, source: string, input: Input, deadline?: number): Promise<Transformed> {
    const outcome = await runOne("transform", project, source, input, deadline);
    if ("value" in outcome) return { payload: Buffer.from(outcome.value) };
    return "error" in outcome ? outcome : { error: `the transform was cut off: ${outcome.cutOff}` };
  }

  return {
    checkFilter: checker("filter"),
    checkTransform: checker("transform"),
    checkSchema: checker("schema"),
    async filterQuickly(project, sources, input, deadline = performance.now() + limits.quickWaitMs) {
      return (await run({ project, language: "filter", sources, input, quick: true, deadline })).map(verdictOf);
    },
    filter: (project, source, input, deadline) => runOne("filter", project, source, input, deadline).then(verdictOf),
    transform(project, source, payload, maxBytes, deadline) {
      if (deadline !== NO_DEADLINE) return transform(project, source, { payload, maxBytes }, deadline);
      const known = transforming.get(payload);
      const shared: SharedPayload =
        known?.input.maxBytes === maxBytes ? known : { input: { payload, maxBytes }, results: new Map() };
      transforming.set(payload, shared);
      const { input, results } = shared;
      const result =
        results.get(source) ?? transform(project, source, input, deadline).finally(() => results.delete(source));
      results.set(source, result);
      return result;
    },
    async validate(project, source, payload, deadline) {
      const outcome = await runOne("schema", project, source, { payload }, deadline);
      if ("value" in outcome) return { problems: outcome.value };
      return "error" in outcome ? { cutOff: outcome.error } : outcome;
    },
    close,
  };
}
