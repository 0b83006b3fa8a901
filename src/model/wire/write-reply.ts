// Writes a message as REST JSON. It builds text, not values, so that inline JSON is spliced in untouched.
import { create, type DescField, type DescMessage, type Message, ScalarType, toJsonString } from "@bufbuild/protobuf";
import { ListValueSchema, StructSchema, type Timestamp, TimestampSchema, timestampMs } from "@bufbuild/protobuf/wkt";
import { type RestField, restShapeOf } from "./rest-fields.js";
import { wordOf } from "./wire-values.js";

type Values = Record<string, unknown>;
type Writer = (value: unknown) => string;

/** Such text is quoted much faster than `JSON.stringify` does it. */
const NEEDS_NO_ESCAPE = /^[\w ./:-]*$/;

function singleWriterOf(field: DescField): Writer {
  const { message, enum: words } = field;
  if (words) {
    const texts = new Map(words.values.map(({ number }) => [number, JSON.stringify(wordOf(words, number) ?? null)]));
    return (value) => texts.get(value as number) ?? "null";
  }
  if (message === TimestampSchema) return (value) => `"${new Date(timestampMs(value as Timestamp)).toISOString()}"`;
  if (message === ListValueSchema) return (value) => toJsonString(message, value as Message);
  if (message === StructSchema) return (value) => JSON.stringify(value);
  if (message) return (value) => writeMessage(message, value as Message);
  if (field.scalar === ScalarType.BYTES) return (value) => `"${Buffer.from(value as Uint8Array).toString("base64")}"`;
  if (field.scalar === ScalarType.STRING)
    return (value) => (NEEDS_NO_ESCAPE.test(value as string) ? `"${value}"` : JSON.stringify(value));
  return (value) => (typeof value === "number" && !Number.isFinite(value) ? "null" : String(value));
}

/** It takes a field that is left out as a message has it when unset. */
function writerOf(field: DescField): Writer {
  const [write, unset] = [setWriterOf(field), (create(field.parent) as unknown as Values)[field.localName]];
  const unsetText = unset === undefined ? "null" : write(unset);
  return (value) => (value === undefined ? unsetText : write(value));
}

function setWriterOf(field: DescField): Writer {
  const single = singleWriterOf(field);
  if (field.fieldKind === "list")
    return (value) => ((value as unknown[]).length > 0 ? `[${(value as unknown[]).map(single).join(",")}]` : "[]");
  if (field.fieldKind !== "map") return single;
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
    lead +
    ((values[asList.localName] as unknown[] | undefined)?.length
      ? writeField(asList, values)
      : write(values[localName]));
}

const fieldWriters = new Map<DescField, Writer>();

export function writeField(field: DescField, message: object): string {
  if (!fieldWriters.has(field)) fieldWriters.set(field, writerOf(field));
  return (fieldWriters.get(field) as Writer)((message as Values)[field.localName]);
}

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

/** It also takes what `create` takes. `written` is the value of one member, where the caller has it as JSON already. */
export function writeMessage(schema: DescMessage, message: object, written?: { name: string; json: string }): string {
  let members = "";
  for (const { name, write } of memberWritersOf(schema)) {
    const member = name === written?.name ? `,"${name}":${written.json}` : write(message as Values);
    // Cutting the comma off the whole would copy it.
    members = members ? members + member : member.slice(1);
  }
  return `{${members}}`;
}
