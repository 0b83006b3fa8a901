// Reads the one message of a Connect, gRPC or gRPC-Web call. Connect's own reader would replace bytes that are not
// text, and blame the server for a message that it cannot parse. So Connect is handed an empty message in its place.
import { compressedFlag, encodeEnvelope, type UniversalServerRequest } from "@connectrpc/connect/protocol";
import { invalidRequest } from "../../base/errors.js";
import { decompress, readBody } from "./body-reader.js";
import { type HttpRequest, headerOf, mediaTypeOf } from "./http.js";
import type { Allowance } from "./request-room.js";

/** A byte of flags, and four of length. */
const ENVELOPE_BYTES = 5;

/** How a call's request and reply are both written. */
export interface MessageForm {
  isEnveloped: boolean;
  isJson: boolean;
}

export interface MessageSource extends MessageForm {
  read(allowance: Allowance): Promise<Buffer>;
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

export function bodyMessageOf(request: HttpRequest, { isEnveloped, isJson }: MessageForm): MessageSource {
  async function read(allowance: Allowance): Promise<Buffer> {
    const body = await readBody(request, allowance);
    return isEnveloped ? unwrap(body, request, allowance) : body;
  }
  return { isEnveloped, isJson, read };
}

function takeFromQuery(universal: UniversalServerRequest): MessageSource {
  const { origin, pathname, searchParams } = new URL(universal.url);
  const { encoding = "", base64, compression, message = "" } = Object.fromEntries(searchParams);
  universal.url = `${origin}${pathname}?${new URLSearchParams({ encoding, message: encoding === "json" ? "{}" : "" })}`;
  const bytes = Buffer.from(message, base64 === "1" ? "base64url" : "utf8");
  return {
    isEnveloped: false,
    isJson: encoding === "json",
    read: (allowance) => decompress(bytes, allowance, compression),
  };
}

/** Leaves an empty message in `universal`, and returns the source of the real one, of which nothing is read yet. */
export function takeMessage(request: HttpRequest, universal: UniversalServerRequest): MessageSource {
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
