import { create, type DescMessage, type Message } from "@bufbuild/protobuf";
import { pathToString } from "@bufbuild/protobuf/reflect";
import { createValidator } from "@bufbuild/protovalidate";
import { Code } from "@connectrpc/connect";
import { ApiError, invalidRequest, tooManyItems } from "../../base/errors.js";
import { groupBy } from "../../base/grouping.js";

const REPORTED_PROBLEMS = 20;
const validator = createValidator();

const overfull = new WeakSet<Message>();

/** Stands in a batch for a message with too many items to be decoded, so that `validate` refuses it alone. */
export function overfullMessage(schema: DescMessage): Message {
  const message = create(schema);
  overfull.add(message);
  return message;
}

/** Enforces the field rules of the proto files. */
export function validate(schema: DescMessage, message: Message): void {
  if (overfull.has(message)) throw tooManyItems();
  const result = validator.validate(schema, message);
  if (result.kind === "valid") return;
  if (result.kind === "error") throw invalidRequest(`the request could not be checked: ${result.error.message}`);
  const byField = groupBy(result.violations.slice(0, REPORTED_PROBLEMS), ({ field }) => pathToString(field));
  const problems = [...byField].map(([field, all]) => [field, all.map(({ message }) => message)] as const);
  const summary = problems.map(([field, messages]) => `${field}: ${messages.join(", ")}`).join("; ");
  throw new ApiError(Code.InvalidArgument, summary, { fields: Object.fromEntries(problems) });
}
