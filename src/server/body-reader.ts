import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { Code } from "@connectrpc/connect";
import { ApiError, describeError, invalidRequest, unavailable } from "../base/errors.js";
import { LIMITS, MIB } from "../base/limits.js";
import { type HttpRequest, headerOf } from "./http.js";

/** How much a node holds of bodies that are still arriving. */
const ARRIVING_BYTES = 256 * MIB;
export const BODY_TIMEOUT_MS = 60_000;

/** Reads a whole body, within the limits on size, time and memory, and undoes gzip. */
export type BodyReader = (request: HttpRequest) => Promise<Buffer>;

function bodyTooLarge(): ApiError {
  const message = `the request is larger than the limit of ${LIMITS.requestBytes} bytes`;
  return new ApiError(Code.InvalidArgument, message, { httpStatus: 413 });
}

export const unsupportedMedia = (message: string): ApiError =>
  new ApiError(Code.InvalidArgument, message, { httpStatus: 415 });

export async function decompress(body: Buffer, encoding = "identity"): Promise<Buffer> {
  if (encoding === "identity") return body;
  if (encoding !== "gzip") throw unsupportedMedia("Content-Encoding must be gzip or identity");
  try {
    return await promisify(gunzip)(body, { maxOutputLength: LIMITS.requestBytes });
  } catch (error) {
    throw error instanceof RangeError
      ? bodyTooLarge()
      : invalidRequest(`the body is not gzip: ${describeError(error)}`);
  }
}

export function createBodyReader(): BodyReader {
  let arriving = 0;

  function collect(request: HttpRequest): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      let chunks: Buffer[] | undefined = [];
      let size = 0;
      // After a refusal the rest is read and dropped, so that the client gets to see the answer.
      function end(error?: ApiError): void {
        if (!chunks) return;
        arriving -= size;
        clearTimeout(timer);
        if (error) reject(error);
        else resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks));
        chunks = undefined;
      }
      const cutOff = (): void => chunks && end(invalidRequest("the body did not arrive in full"));
      // HTTP/1.1 has the server's own request timeout.
      const timer = request.httpVersionMajor === 2 ? setTimeout(cutOff, BODY_TIMEOUT_MS) : undefined;
      request.on("data", (chunk: Buffer) => {
        if (!chunks) return;
        chunks.push(chunk);
        size += chunk.length;
        arriving += chunk.length;
        if (size > LIMITS.requestBytes) end(bodyTooLarge());
        else if (arriving > ARRIVING_BYTES) end(unavailable("this node is receiving more than it can hold"));
      });
      request.on("end", () => (request.aborted ? cutOff() : end()));
      request.on("error", cutOff).on("close", cutOff);
      if (request.aborted) cutOff();
    });
  }

  return async (request) => {
    if (Number(request.headers["content-length"]) > LIMITS.requestBytes) throw bodyTooLarge();
    return decompress(await collect(request), headerOf(request, "content-encoding")?.toLowerCase());
  };
}
