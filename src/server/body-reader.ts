import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { Code } from "@connectrpc/connect";
import { ApiError, describeError, invalidRequest, unavailable } from "../base/errors.js";
import { LIMITS, MIB } from "../base/limits.js";
import { type HttpRequest, headerOf } from "./http.js";

/** How much a node holds of bodies that are still arriving. */
const ARRIVING_BYTES = 256 * MIB;
export const BODY_TIMEOUT_MS = 60_000;

interface BodyRules {
  /** Leaves any compression alone. */
  asItCame?: boolean;
  maxBytes?: number;
  timeoutMs?: number;
}

/** Reads a whole body, within the limits on size, time and memory, and undoes gzip. */
export type BodyReader = (request: HttpRequest, rules?: BodyRules) => Promise<Buffer>;

function bodyTooLarge(limit: number = LIMITS.requestBytes): ApiError {
  const message = `the request is larger than the limit of ${limit} bytes`;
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

  function collect(request: HttpRequest, maxBytes: number, timeoutMs: number | undefined): Promise<Buffer> {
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
      const ms = timeoutMs ?? (request.httpVersionMajor === 2 ? BODY_TIMEOUT_MS : undefined);
      const tooSlow = () =>
        end(new ApiError(Code.DeadlineExceeded, `the body did not arrive within ${ms} ms`, { httpStatus: 408 }));
      const timer = ms === undefined ? undefined : setTimeout(tooSlow, ms);
      request.on("data", (chunk: Buffer) => {
        if (!chunks) return;
        chunks.push(chunk);
        size += chunk.length;
        arriving += chunk.length;
        if (size > maxBytes) end(bodyTooLarge(maxBytes));
        else if (arriving > ARRIVING_BYTES) end(unavailable("this node is receiving more than it can hold"));
      });
      request.on("end", () => (request.aborted ? cutOff() : end()));
      request.on("error", cutOff).on("close", cutOff);
      if (request.aborted) cutOff();
    });
  }

  return async (request, { asItCame, maxBytes = LIMITS.requestBytes, timeoutMs } = {}) => {
    if (Number(request.headers["content-length"]) > maxBytes) throw bodyTooLarge(maxBytes);
    const body = await collect(request, maxBytes, timeoutMs);
    const encoding = headerOf(request, "content-encoding")?.toLowerCase();
    return asItCame || !encoding ? body : decompress(body, encoding);
  };
}
