import { createGunzip } from "node:zlib";
import { Code } from "@connectrpc/connect";
import { ApiError, describeError, invalidRequest } from "../../base/errors.js";
import { KIB, LIMITS } from "../../base/limits.js";
import { EACH_SECOND, type HttpRequest, headerOf } from "./http.js";
import type { Allowance } from "./request-room.js";

const EMPTY = Buffer.alloc(0);
/** What zlib holds for one body, roughly. */
const GUNZIP_BYTES = 96 * KIB;

function bodyTooLarge(limit: number): ApiError {
  const message = `the request is larger than the limit of ${limit} bytes`;
  return new ApiError(Code.InvalidArgument, message, { httpStatus: 413 });
}

const tooSlow = (message: string): ApiError => new ApiError(Code.DeadlineExceeded, message, { httpStatus: 408 });

export const unsupportedMedia = (message: string): ApiError =>
  new ApiError(Code.InvalidArgument, message, { httpStatus: 415 });

/** Copies chunks into one buffer, since a list of tiny ones would cost hundreds of times their size. Throws refusals. */
class Gathered {
  #buffer: Buffer = EMPTY;
  #size = 0;
  #capacity = 0;

  /** Room for `expected` bytes is taken at once, so that a refusal comes before they are sent. */
  constructor(
    private readonly allowance: Allowance,
    expected = 0,
  ) {
    this.#reserve(expected);
  }

  #reserve(needed: number): void {
    if (needed <= this.#capacity) return;
    const { maxBytes } = this.allowance.limits;
    if (needed > maxBytes) throw bodyTooLarge(maxBytes);
    const capacity = Math.min(maxBytes, Math.max(needed, 2 * this.#capacity));
    this.allowance.take(capacity - this.#capacity);
    this.#capacity = capacity;
  }

  add(chunk: Buffer): void {
    const size = this.#size + chunk.length;
    this.#reserve(size);
    if (this.#size === 0) this.#buffer = chunk;
    else {
      if (size > this.#buffer.length) {
        const larger = Buffer.allocUnsafe(this.#capacity);
        this.#buffer.copy(larger, 0, 0, this.#size);
        this.#buffer = larger;
      }
      chunk.copy(this.#buffer, this.#size);
    }
    this.#size = size;
  }

  get bytes(): Buffer {
    return this.#size === this.#buffer.length ? this.#buffer : this.#buffer.subarray(0, this.#size);
  }
}

export async function decompress(body: Buffer, allowance: Allowance, encoding = "identity"): Promise<Buffer> {
  if (encoding === "identity") return body;
  if (encoding !== "gzip") throw unsupportedMedia("Content-Encoding must be gzip or identity");
  allowance.take(GUNZIP_BYTES);
  const unpacked = new Gathered(allowance);
  try {
    for await (const chunk of createGunzip({ chunkSize: 32 * KIB }).end(body)) unpacked.add(chunk);
  } catch (error) {
    throw error instanceof ApiError ? error : invalidRequest(`the body is not gzip: ${describeError(error)}`);
  }
  return unpacked.bytes;
}

/** Reads a whole body as it was sent, within its allowance of size, time and memory. */
export function readRawBody(request: HttpRequest, allowance: Allowance): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let body: Gathered | undefined = new Gathered(allowance, Number(request.headers["content-length"] ?? 0));
    let seconds = 0;
    let heardAt = 0;
    // After a refusal the rest is read and dropped, so that the client gets to see the answer.
    function end(error?: unknown): void {
      if (!body) return;
      if (error) reject(error);
      else resolve(body.bytes);
      body = undefined;
    }
    function onSecond(): void {
      if (!body) return;
      const { limits } = allowance;
      if (++seconds > limits.seconds) end(tooSlow(`the body did not arrive within ${limits.seconds} s`));
      else if (seconds - heardAt > LIMITS.silenceSeconds)
        end(tooSlow(`nothing of the body arrived for ${LIMITS.silenceSeconds} s`));
    }
    const cutOff = (): void => body && end(invalidRequest("the body did not arrive in full"));

    request.on(EACH_SECOND, onSecond);
    request.on("data", (chunk: Buffer) => {
      heardAt = seconds;
      try {
        body?.add(chunk);
      } catch (error) {
        end(error);
      }
    });
    request.on("end", () => (request.aborted ? cutOff() : end()));
    request.on("error", cutOff).on("close", cutOff);
    if (request.aborted || request.destroyed) cutOff();
  });
}

/** Also undoes gzip. */
export function readBody(request: HttpRequest, allowance: Allowance): Promise<Buffer> {
  const encoding = headerOf(request, "content-encoding")?.toLowerCase();
  const raw = readRawBody(request, allowance);
  return encoding ? raw.then((body) => decompress(body, allowance, encoding)) : raw;
}
