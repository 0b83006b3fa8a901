import { Code } from "@connectrpc/connect";
import { ApiError, invalidField, tooLarge } from "../../base/errors.js";
import { groupBy } from "../../base/grouping.js";
import type { ProjectConfig } from "../../config/project-config.js";
import type { Expressions } from "../../expressions/expressions.js";
import type { EventContent } from "../../model/event.js";
import { payloadLimitOf } from "../../model/project.js";

export function checkPayloadSize({ payload, isBinary }: EventContent, limit: number): void {
  if (payload.length <= limit) return;
  throw tooLarge(isBinary ? "payload_bytes" : "payload_json", `is ${payload.length} bytes, and the limit is ${limit}`);
}

/** Refuses JSON that does not meet a schema, naming each problem by its path under `field`. */
export async function checkAgainstSchema(
  expressions: Expressions,
  check: { project: string; schema: string; field: string; json: Buffer; deadline?: number },
) {
  const { project, schema, field, json, deadline } = check;
  const result = await expressions.validate(project, schema, json, deadline);
  if ("cutOff" in result) throw invalidField(field, `could not be checked against its type's schema: ${result.cutOff}`);
  if (result.problems.length === 0) return;
  const byPath = groupBy(result.problems, ({ path }) => `${field}${/^(\[|$)/.test(path) ? "" : "."}${path}`);
  const fields = [...byPath].map(([path, problems]) => [path, problems.map(({ message }) => message)] as const);
  const summary = fields.map(([path, messages]) => `${path}: ${messages.join(", ")}`).join("; ");
  throw new ApiError(Code.InvalidArgument, `${summary} (by its type's schema)`, { fields: Object.fromEntries(fields) });
}

/** Holds a new event to its project's payload limit and catalogue. */
export function checkAgainstProject(
  content: EventContent,
  config: ProjectConfig,
  expressions: Expressions,
  deadline?: number,
): Promise<void> | undefined {
  const { project } = config;
  checkPayloadSize(content, payloadLimitOf(project));
  const type = config.eventTypes.byName.get(content.type ?? "");
  if (!type && project.requireEventTypes)
    throw invalidField("type", "must be in the catalogue, since the project sets require_event_types");
  if (type && !type.isEnabled) throw invalidField("type", `${type.name} is disabled in the catalogue`);
  if (!type?.schema) return undefined;
  if (content.isBinary)
    throw invalidField("payload_bytes", `cannot be used, since the type ${type.name} has a JSON Schema`);
  return checkAgainstSchema(expressions, {
    project: project._id,
    schema: type.schema,
    field: "payload_json",
    json: content.payload,
    deadline,
  });
}
