// Connect would replace bytes that are not text, and blame itself for a message that it cannot parse. So the body of
// a unary Connect call is checked here first.
import { type DescMessage, fromBinary } from "@bufbuild/protobuf";
import { decodeText } from "../base/decode-text.js";
import { describeError, invalidField, invalidRequest } from "../base/errors.js";
import { parseJson } from "../base/json-text.js";
import { LIMITS } from "../base/limits.js";
import { isObject } from "./rest/read-scalar.js";
import { restShapeOf } from "./rest/rest-fields.js";

function refuseRestForms(schema: DescMessage, value: unknown): void {
  if (!isObject(value)) return;
  for (const { desc, name, isInlineJson, asList } of restShapeOf(schema).fields) {
    if (name !== desc.name && name in value) {
      throw invalidField(
        name,
        `is for REST; here send \`${desc.name}\`${isInlineJson ? ", with the JSON as a string" : ""}`,
      );
    }
    if (asList && Array.isArray(value[name]))
      throw invalidField(name, `takes one value; send a list as \`${asList.name}\``);
    if (!desc.message?.typeName.startsWith("hookwright.")) continue;
    for (const nested of [value[desc.name] ?? value[desc.jsonName]].flat()) refuseRestForms(desc.message, nested);
  }
}

export function checkConnectBody(schema: DescMessage, mediaType: string, body: Buffer): Buffer {
  if (mediaType === "application/proto") {
    try {
      fromBinary(schema, body);
    } catch (error) {
      throw invalidRequest(`the body is not a ${schema.typeName}: ${describeError(error)}`);
    }
  }
  if (mediaType !== "application/json") return body;
  const text = decodeText(body, "the body");
  let value: unknown;
  try {
    value = parseJson(text, LIMITS.jsonDepth);
  } catch (error) {
    throw invalidRequest(`the body ${describeError(error)}`);
  }
  refuseRestForms(schema, value);
  return Buffer.from(text);
}
