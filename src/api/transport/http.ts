import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import type { ApiError } from "../../base/errors.js";

export type HttpRequest = IncomingMessage | Http2ServerRequest;
export type HttpResponse = ServerResponse | Http2ServerResponse;
export type HttpHandler = (request: HttpRequest, response: HttpResponse) => void;

/** An event that the port emits on every request under way. */
export const EACH_SECOND = Symbol("each second");

/** Tells the port whose a request is, and what its reply holds, so that the tenant that holds the most gives way. */
export interface Account {
  belongTo(tenant: string): void;
  /** Says that about so many bytes are to be written. `isKept`: their source stays in memory until they are read. */
  willWrite(bytes: number, isKept?: boolean): void;
}

/** The port puts an account on every request. */
export const ACCOUNT = Symbol("account");

export const accountOf = (request: HttpRequest): Account => (request as HttpRequest & { [ACCOUNT]: Account })[ACCOUNT];

export function headerOf(request: HttpRequest, name: string): string | undefined {
  const value = request.headers[name];
  return Array.isArray(value) ? value[0] : value;
}

export function mediaTypeOf(request: HttpRequest): string {
  const given = request.headers["content-type"] ?? "";
  return given === "application/json" ? given : given.replace(/;.*/, "").trim().toLowerCase();
}

export function retryHeaderOf({ options: { retryAfterSeconds } }: ApiError): Record<string, string> {
  return retryAfterSeconds ? { "retry-after": String(retryAfterSeconds) } : {};
}

/** The body is JSON unless the headers say otherwise. */
export function send(
  response: HttpResponse,
  status: number,
  body: string | Uint8Array,
  headers?: Record<string, string>,
): void {
  const all = status === 204 ? {} : { "content-type": "application/json", "content-length": Buffer.byteLength(body) };
  const plain = response as ServerResponse;
  plain.writeHead(status, Object.assign(all, headers));
  plain.end(body);
}
