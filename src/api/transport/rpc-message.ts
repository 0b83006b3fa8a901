// Builds the message of a Connect, gRPC or gRPC-Web request from its bytes, in steps.
import {
  create,
  type DescField,
  type DescMessage,
  fromJsonString,
  type Message,
  mergeFromBinary,
} from "@bufbuild/protobuf";
import { BinaryReader } from "@bufbuild/protobuf/wire";
import { decodeText } from "../../base/decode-text.js";
import { ApiError, describeError, invalidField, invalidRequest, tooManyItems } from "../../base/errors.js";
import { scanningJson } from "../../base/json-scan.js";
import { elementSpans, memberSpans } from "../../base/json-text.js";
import { KIB, LIMITS } from "../../base/limits.js";
import type { Steps } from "../../base/steps.js";
import { batchFieldOf, checkingBody } from "../../model/wire/body-outline.js";
import { isObject } from "../../model/wire/read-scalar.js";
import { restShapeOf } from "../../model/wire/rest-fields.js";
import { overfullMessage } from "../common/validation.js";
import { itemsInBinary, makeRoomForItems } from "./item-count.js";
import type { Allowance } from "./request-room.js";

const PIECE_BYTES = 16 * KIB;
const BINARY_OPTIONS = { readUnknownFields: false };

function refuseRestForms(schema: DescMessage, value: unknown): void {
  if (!isObject(value)) return;
  for (const { desc, name, isInlineJson, asList } of restShapeOf(schema).fields) {
    const given = value[desc.name] ?? value[desc.jsonName];
    if (name !== desc.name && name in value) {
      throw invalidField(
        name,
        `is for REST; here send \`${desc.name}\`${isInlineJson ? ", with the JSON as a string" : ""}`,
      );
    }
    if (isInlineJson && typeof (given ?? "") !== "string") {
      throw invalidField(desc.name, `takes the JSON as a string; only REST takes it inline, as \`${name}\``);
    }
    if (asList && Array.isArray(given)) throw invalidField(name, `takes one value; send a list as \`${asList.name}\``);
    if (!desc.message?.typeName.startsWith("hookwright.")) continue;
    for (const nested of [given].flat()) refuseRestForms(desc.message, nested);
  }
}

function fromStandardJson(schema: DescMessage, text: string): Message {
  refuseRestForms(schema, JSON.parse(text));
  return fromJsonString(schema, text);
}

function* decodingJson(schema: DescMessage, bytes: Buffer, allowance: Allowance): Steps<Message> {
  const text = decodeText(bytes, "the body");
  const batch = batchFieldOf(schema);
  const maxDepth = LIMITS.jsonDepth;
  const items = yield* checkingBody(text, { maxDepth, maxItems: batch ? LIMITS.requestItems : LIMITS.messageItems });
  makeRoomForItems(allowance, items);
  yield;
  const [list, other] = batch && text.trimStart()[0] === "{" ? memberSpans(text, 0, 2) : [];
  if (!batch || other || list?.name !== batch.jsonName || text[list.start] !== "[") {
    if (items > LIMITS.messageItems) throw tooManyItems();
    return fromStandardJson(schema, text);
  }
  const messages: Message[] = [];
  for (const { start, end } of elementSpans(text, list.start)) {
    yield;
    const element = text.slice(start, end);
    const isOverfull =
      items > LIMITS.messageItems && (yield* scanningJson(element, { maxDepth })) > LIMITS.messageItems;
    messages.push(isOverfull ? overfullMessage(batch.message) : fromStandardJson(batch.message, element));
  }
  return Object.assign(create(schema), { [batch.localName]: messages });
}

/** Cuts a message between its fields, a large one standing alone. Each piece is a message too. */
function* cuttingUp(bytes: Buffer): Steps<Buffer[]> {
  const reader = new BinaryReader(bytes);
  const pieces: Buffer[] = [];
  let start = 0;
  while (reader.pos < bytes.length) {
    const fieldStart = reader.pos;
    const [number, wireType] = reader.tag();
    reader.skip(wireType, number);
    if (reader.pos - start <= PIECE_BYTES || fieldStart === start) continue;
    pieces.push(bytes.subarray(start, fieldStart));
    start = fieldStart;
    yield;
  }
  return [...pieces, bytes.subarray(start)];
}

function* decodingBinary(schema: DescMessage, bytes: Buffer, allowance: Allowance): Steps<Message> {
  const pieces = bytes.length > PIECE_BYTES ? yield* cuttingUp(bytes) : [bytes];
  const batch = batchFieldOf(schema);
  const seen: DescField[] = [];
  const message = create(schema) as Message & Record<string, Message[]>;
  let items = 0;
  for (const piece of pieces) {
    if (piece !== pieces[0]) yield;
    const count = itemsInBinary(schema, piece, seen);
    items += count;
    if (items > (batch ? LIMITS.requestItems : LIMITS.messageItems)) throw tooManyItems();
    makeRoomForItems(allowance, count);
    if (batch && count > LIMITS.messageItems) message[batch.localName]?.push(overfullMessage(batch.message));
    else mergeFromBinary(schema, message, piece, BINARY_OPTIONS);
  }
  return message;
}

export function* decodingMessage(
  schema: DescMessage,
  bytes: Buffer,
  isJson: boolean,
  allowance: Allowance,
): Steps<Message> {
  try {
    return yield* (isJson ? decodingJson : decodingBinary)(schema, bytes, allowance);
  } catch (error) {
    if (error instanceof ApiError) throw error;
    throw invalidRequest(`the body is not a ${schema.typeName}: ${describeError(error)}`);
  }
}
