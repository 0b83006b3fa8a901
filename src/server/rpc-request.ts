// Reads the one message of a Connect, gRPC or gRPC-Web call. Connect's own reader would replace bytes that are not
// text, and blame the server for a message that it cannot parse. So Connect is handed an empty message in its place.
import { type DescMessage, fromBinary, fromJsonString, type Message } from "@bufbuild/protobuf";
import { compressedFlag, encodeEnvelope, type UniversalServerRequest } from "@connectrpc/connect/protocol";
import { decodeText } from "../base/decode-text.js";
import { describeError, invalidField, invalidRequest } from "../base/errors.js";
import { parseJson } from "../base/json-text.js";
import { LIMITS } from "../base/limits.js";
import { restShapeOf } from "../services/rest-form/rest-fields.js";
import { type BodyReader, decompress } from "./body-reader.js";
import { type HttpRequest, headerOf, mediaTypeOf } from "./http.js";
import { isObject } from "./rest/read-scalar.js";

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

function checkedJson(schema: DescMessage, bytes: Buffer): string {
  const text = decodeText(bytes, "the body");
  let value: unknown;
  try {
    value = parseJson(text, LIMITS.jsonDepth);
  } catch (error) {
    throw invalidRequest(`the body ${describeError(error)}`);
  }
  refuseRestForms(schema, value);
  return text;
}

function parse(schema: DescMessage, bytes: Buffer, isJson: boolean): Message {
  const text = isJson ? checkedJson(schema, bytes) : undefined;
  try {
    return text === undefined ? fromBinary(schema, bytes) : fromJsonString(schema, text);
  } catch (error) {
    throw invalidRequest(`the body is not a ${schema.typeName}: ${describeError(error)}`);
  }
}

async function unwrap(body: Buffer, request: HttpRequest): Promise<Buffer> {
  if (body.length < ENVELOPE_BYTES || body.readUInt32BE(1) !== body.length - ENVELOPE_BYTES) {
    throw invalidRequest("the body must be exactly one length-prefixed message");
  }
  const message = body.subarray(ENVELOPE_BYTES);
  const isCompressed = body.readUInt8(0) & compressedFlag;
  return isCompressed
    ? decompress(message, headerOf(request, "grpc-encoding") ?? headerOf(request, "connect-content-encoding"))
    : message;
}

export type MessageReader = (schema: DescMessage, readBody: BodyReader) => Promise<Message>;

export function bodyMessageOf(request: HttpRequest, form: { isEnveloped: boolean; isJson: boolean }): MessageReader {
  return async (schema, readBody) => {
    const body = await readBody(request);
    return parse(schema, form.isEnveloped ? await unwrap(body, request) : body, form.isJson);
  };
}

function takeFromQuery(universal: UniversalServerRequest): MessageReader {
  const { origin, pathname, searchParams } = new URL(universal.url);
  const { encoding = "", base64, compression, message = "" } = Object.fromEntries(searchParams);
  universal.url = `${origin}${pathname}?${new URLSearchParams({ encoding, message: encoding === "json" ? "{}" : "" })}`;
  return async (schema) => {
    const bytes = Buffer.from(message, base64 === "1" ? "base64url" : "utf8");
    return parse(schema, await decompress(bytes, compression), encoding === "json");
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
