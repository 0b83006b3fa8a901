// Writes a message as REST JSON. It builds text, not values, so that inline JSON is spliced in untouched.
import { type DescField, type DescMessage, type Message, ScalarType, toJsonString } from "@bufbuild/protobuf";
import { ListValueSchema, StructSchema, type Timestamp, TimestampSchema, timestampMs } from "@bufbuild/protobuf/wkt";
import { type RestField, restShapeOf } from "./rest-fields.js";
import { wordOf } from "./wire-values.js";

type Values = Record<string, unknown>;
type Writer = (value: unknown) => string;

function singleWriterOf(field: DescField): Writer {
  const { message, enum: words } = field;
  if (words) return (value) => JSON.stringify(wordOf(words, value as number) ?? null);
  if (message === TimestampSchema) return (value) => `"${new Date(timestampMs(value as Timestamp)).toISOString()}"`;
  if (message === ListValueSchema) return (value) => toJsonString(message, value as Message);
  if (message && message !== StructSchema) return (value) => writeMessage(message, value as Message);
  if (field.scalar === ScalarType.BYTES) return (value) => `"${Buffer.from(value as Uint8Array).toString("base64")}"`;
  return (value) => (typeof value === "bigint" || typeof value === "boolean" ? String(value) : JSON.stringify(value));
}

function writerOf(field: DescField): Writer {
  const single = singleWriterOf(field);
  if (field.fieldKind === "list")
    return (value) => ((value as unknown[]).length > 0 ? `[${(value as unknown[]).map(single).join(",")}]` : "[]");
  if (field.fieldKind !== "map") return (value) => (value === undefined ? "null" : single(value));
  return (value) => {
    let members = "";
    for (const key of Object.keys(value as object))
      members += `${members ? "," : ""}${JSON.stringify(key)}:${single((value as Values)[key])}`;
    return `{${members}}`;
  };
}

/** Returns a field's member with a comma before it, or nothing. */
function memberWriterOf({ desc, name, isInlineJson, asList }: RestField): (values: Values) => string {
  const [lead, { localName }, write] = [`,"${name}":`, desc, writerOf(desc)];
  // Inline JSON that is unset is left out, since `null` is a payload like any other.
  if (isInlineJson) return (values) => (values[localName] === undefined ? "" : lead + values[localName]);
  if (!asList) return (values) => lead + write(values[localName]);
  return (values) =>
    lead + ((values[asList.localName] as unknown[]).length > 0 ? writeField(asList, values) : write(values[localName]));
}

export const writeField = (field: DescField, message: object): string =>
  writerOf(field)((message as Values)[field.localName]);

interface MemberWriter {
  name: string;
  write(values: Values): string;
}

const memberWriters = new Map<DescMessage, MemberWriter[]>();

function memberWritersOf(schema: DescMessage): MemberWriter[] {
  const known = memberWriters.get(schema);
  if (known) return known;
  const writers = restShapeOf(schema).fields.map((field) => ({ name: field.name, write: memberWriterOf(field) }));
  memberWriters.set(schema, writers);
  return writers;
}

/** `written` is the value of one member, where the caller has it as JSON already. */
export function writeMessage(schema: DescMessage, message: object, written?: { name: string; json: string }): string {
  let members = "";
  for (const { name, write } of memberWritersOf(schema))
    members += name === written?.name ? `,"${name}":${written.json}` : write(message as Values);
  return `{${members.slice(1)}}`;
}
