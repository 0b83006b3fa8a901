// Answers unary gRPC calls. Connect's handlers can too, but their streams and header objects cost more than a publish.
import type { Http2ServerResponse } from "node:http2";
import { create, type DescMessage, toBinary } from "@bufbuild/protobuf";
import type { ConnectError } from "@connectrpc/connect";
import { encodeEnvelope } from "@connectrpc/connect/protocol";
import { setTrailerStatus } from "@connectrpc/connect/protocol-grpc";
import type { Output } from "./dispatcher.js";
import type { HttpRequest } from "./http.js";

const HEAD = { ":status": 200, "content-type": "application/grpc+proto", "grpc-accept-encoding": "gzip" };
const OK = { "grpc-status": "0" };

/** Only the plain form. A reply is never compressed, which gRPC allows whatever the caller accepts. */
export const isBinaryGrpc = ({ httpVersionMajor, method, headers }: HttpRequest): boolean =>
  httpVersionMajor === 2 && method === "POST" && /^application\/grpc(\+proto)?$/.test(headers["content-type"] ?? "");

/** Bytes are sent as they are, and must have their envelope. */
export function sendGrpcReply(
  response: Http2ServerResponse,
  schema: DescMessage,
  output: Output | Uint8Array,
  headers: Record<string, string>,
): void {
  const { stream } = response;
  if (stream.destroyed || stream.closed) return;
  // In place of the response's own listener, which would send empty trailers.
  stream.removeAllListeners("wantTrailers").once("wantTrailers", () => stream.sendTrailers(OK));
  stream.respond(Object.assign({}, HEAD, headers), { waitForTrailers: true });
  stream.end(output instanceof Uint8Array ? output : encodeEnvelope(0, toBinary(schema, create(schema, output))));
}

export function sendGrpcError({ stream }: Http2ServerResponse, error: ConnectError): void {
  if (stream.destroyed || stream.closed) return;
  stream.respond({ ...HEAD, ...Object.fromEntries(setTrailerStatus(new Headers(), error)) }, { endStream: true });
}
