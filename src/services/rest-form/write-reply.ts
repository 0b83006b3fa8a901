// Writes a message as REST JSON. It builds text, not values, so that inline JSON is spliced in untouched.
import { type DescField, type DescMessage, type Message, toJsonString } from "@bufbuild/protobuf";
import { ListValueSchema, StructSchema, type Timestamp, TimestampSchema, timestampMs } from "@bufbuild/protobuf/wkt";
import { wordOf } from "../wire-values.js";
import { restShapeOf } from "./rest-fields.js";

function writeSingle(field: DescField, value: unknown): string {
  if (value === undefined) return "null";
  if (field.enum) return JSON.stringify(wordOf(field.enum, value as number) ?? null);
  if (field.message === TimestampSchema) return `"${new Date(timestampMs(value as Timestamp)).toISOString()}"`;
  if (field.message === ListValueSchema) return toJsonString(field.message, value as Message);
  if (field.message && field.message !== StructSchema) return writeMessage(field.message, value as Message);
  if (value instanceof Uint8Array) return `"${Buffer.from(value).toString("base64")}"`;
  return typeof value === "bigint" ? String(value) : JSON.stringify(value);
}

export function writeField(field: DescField, message: Message): string {
  const value = (message as unknown as Record<string, unknown>)[field.localName];
  if (field.fieldKind === "list") return `[${(value as unknown[]).map((item) => writeSingle(field, item)).join(",")}]`;
  if (field.fieldKind !== "map") return writeSingle(field, value);
  const members = Object.entries(value as object).map(
    ([key, item]) => `${JSON.stringify(key)}:${writeSingle(field, item)}`,
  );
  return `{${members.join(",")}}`;
}

export function writeMessage(schema: DescMessage, message: Message): string {
  const values = message as unknown as Record<string, unknown>;
  let members = "";
  for (const { desc, name, isInlineJson, asList } of restShapeOf(schema).fields) {
    const field = asList && (values[asList.localName] as unknown[]).length > 0 ? asList : desc;
    // Inline JSON that is unset is left out, since `null` is a payload like any other.
    const text = isInlineJson ? values[field.localName] : writeField(field, message);
    if (text !== undefined) members += `${members ? "," : ""}"${name}":${text}`;
  }
  return `{${members}}`;
}
