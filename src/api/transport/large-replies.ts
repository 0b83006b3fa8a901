// Writes a large reply in steps, one for each item of its list.
import { create, type DescField, type DescMessage, type Message, toBinary, toJsonString } from "@bufbuild/protobuf";
import { KIB } from "../../base/limits.js";
import { mapping, type Steps } from "../../base/steps.js";
import { restNameOf } from "../../model/wire/rest-fields.js";
import { writeMessage } from "../../model/wire/write-reply.js";

/** A reply that weighs more takes over a millisecond to write. */
export const LARGE_REPLY_BYTES = 64 * KIB;

type ListField = DescField & { fieldKind: "list"; listKind: "message" };

export const listFieldOf = ({ fields }: DescMessage): ListField | undefined =>
  fields.find((field): field is ListField => field.fieldKind === "list" && field.listKind === "message");

/** The message without its list, and the list's items. */
function takenApart(schema: DescMessage, message: Message) {
  const field = listFieldOf(schema);
  const items = field ? (message as unknown as Record<string, Message[]>)[field.localName] : undefined;
  return field && items?.length ? { field, items, rest: { ...message, [field.localName]: [] } } : undefined;
}

/** Messages in the binary form are merged by putting one after the other. */
export function* writingBinary(schema: DescMessage, message: Message): Steps<Buffer> {
  const parts = takenApart(schema, message);
  if (!parts) return Buffer.from(toBinary(schema, message));
  const { field, items, rest } = parts;
  const pieces = yield* mapping(items, (item) => toBinary(schema, create(schema, { [field.localName]: [item] })));
  return Buffer.concat([...pieces, toBinary(schema, rest)]);
}

/** As Connect writes it, which leaves an empty list out. */
export function* writingStandardJson(schema: DescMessage, message: Message): Steps<Buffer> {
  const parts = takenApart(schema, message);
  if (!parts) return Buffer.from(toJsonString(schema, message));
  const { field, items, rest } = parts;
  const texts = yield* mapping(items, (item) => toJsonString(field.message, item));
  const others = toJsonString(schema, rest).slice(1);
  return Buffer.from(`{"${field.jsonName}":[${texts.join(",")}]${others === "}" ? "" : ","}${others}`);
}

export function* writingRestJson(schema: DescMessage, message: Message): Steps<Buffer> {
  const parts = takenApart(schema, message);
  if (!parts) return Buffer.from(writeMessage(schema, message));
  const { field, items, rest } = parts;
  const texts = yield* mapping(items, (item) => writeMessage(field.message, item));
  return Buffer.from(writeMessage(schema, rest, { name: restNameOf(field), json: `[${texts.join(",")}]` }));
}
