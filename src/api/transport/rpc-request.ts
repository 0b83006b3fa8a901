// Reads the one message of a Connect, gRPC or gRPC-Web call. Connect's own reader would replace bytes that are not
// text, and blame the server for a message that it cannot parse. So Connect is handed an empty message in its place.
import { type DescMessage, fromBinary, fromJsonString, type Message } from "@bufbuild/protobuf";
import { compressedFlag, encodeEnvelope, type UniversalServerRequest } from "@connectrpc/connect/protocol";
import { decodeText } from "../../base/decode-text.js";
import { ApiError, describeError, invalidField, invalidRequest } from "../../base/errors.js";
import { parseJson } from "../../base/json-text.js";
import { LIMITS } from "../../base/limits.js";
import { isObject } from "../../model/wire/read-scalar.js";
import { restShapeOf } from "../../model/wire/rest-fields.js";
import { decompress, readBody } from "./body-reader.js";
import { type HttpRequest, headerOf, mediaTypeOf } from "./http.js";
import { itemsInBinary, itemsInValue, makeRoomForItems } from "./item-count.js";
import type { Allowance } from "./request-room.js";

/** A byte of flags, and four of length. */
const ENVELOPE_BYTES = 5;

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

function checkedJson(schema: DescMessage, bytes: Buffer, allowance: Allowance): string {
  const text = decodeText(bytes, "the body");
  let value: unknown;
  try {
    value = parseJson(text, LIMITS.jsonDepth);
  } catch (error) {
    throw invalidRequest(`the body ${describeError(error)}`);
  }
  makeRoomForItems(allowance, itemsInValue(value));
  refuseRestForms(schema, value);
  return text;
}

function parse(schema: DescMessage, bytes: Buffer, isJson: boolean, allowance: Allowance): Message {
  const text = isJson ? checkedJson(schema, bytes, allowance) : undefined;
  try {
    if (text !== undefined) return fromJsonString(schema, text);
    makeRoomForItems(allowance, itemsInBinary(schema, bytes));
    return fromBinary(schema, bytes, { readUnknownFields: false });
  } catch (error) {
    if (error instanceof ApiError) throw error;
    throw invalidRequest(`the body is not a ${schema.typeName}: ${describeError(error)}`);
  }
}

async function unwrap(body: Buffer, request: HttpRequest, allowance: Allowance): Promise<Buffer> {
  if (body.length < ENVELOPE_BYTES || body.readUInt32BE(1) !== body.length - ENVELOPE_BYTES) {
    throw invalidRequest("the body must be exactly one length-prefixed message");
  }
  const message = body.subarray(ENVELOPE_BYTES);
  const isCompressed = body.readUInt8(0) & compressedFlag;
  return isCompressed
    ? decompress(
        message,
        allowance,
        headerOf(request, "grpc-encoding") ?? headerOf(request, "connect-content-encoding"),
      )
    : message;
}

export type MessageReader = (schema: DescMessage, allowance: Allowance) => Promise<Message>;

export function bodyMessageOf(request: HttpRequest, form: { isEnveloped: boolean; isJson: boolean }): MessageReader {
  return async (schema, allowance) => {
    const body = await readBody(request, allowance);
    return parse(schema, form.isEnveloped ? await unwrap(body, request, allowance) : body, form.isJson, allowance);
  };
}

function takeFromQuery(universal: UniversalServerRequest): MessageReader {
  const { origin, pathname, searchParams } = new URL(universal.url);
  const { encoding = "", base64, compression, message = "" } = Object.fromEntries(searchParams);
  universal.url = `${origin}${pathname}?${new URLSearchParams({ encoding, message: encoding === "json" ? "{}" : "" })}`;
  return async (schema, allowance) => {
    const bytes = Buffer.from(message, base64 === "1" ? "base64url" : "utf8");
    return parse(schema, await decompress(bytes, allowance, compression), encoding === "json", allowance);
  };
}

/** Leaves an empty message in `universal`, and returns the reader of the real one. Nothing is read until it is called. */
export function takeMessage(request: HttpRequest, universal: UniversalServerRequest): MessageReader {
  if (request.method === "GET") return takeFromQuery(universal);
  const mediaType = mediaTypeOf(request);
  const isJson = mediaType.endsWith("json");
  const isEnveloped = /^application\/(grpc|connect)/.test(mediaType);
  const empty = Buffer.from(isJson ? "{}" : "");
  universal.header.delete("content-length");
  universal.header.delete("content-encoding");
  universal.body = (async function* () {
    yield isEnveloped ? encodeEnvelope(0, empty) : empty;
  })();
  return bodyMessageOf(request, { isEnveloped, isJson });
}
