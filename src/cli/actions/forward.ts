import { request } from "undici";
import type { ListenResponse } from "../../../gen/hookwright/v1/listener_pb.js";
import { describeError } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";

// The most that AnswerListener takes.
const MAX_HEADERS = 200;
const MAX_ERROR_LENGTH = 500;

export interface LocalAnswer {
  status?: number;
  headers?: { name: string; value: string }[];
  body?: Uint8Array;
  error?: string;
  timedOut?: boolean;
}

/** The status decides an attempt, so a body that breaks off is kept as far as it came. */
async function startOf(body: AsyncIterable<Buffer>): Promise<Buffer> {
  let start = Buffer.alloc(0);
  try {
    for await (const chunk of body) {
      start = Buffer.concat([start, chunk]);
      if (start.length >= LIMITS.responseBodyBytes) break;
    }
  } catch {}
  return start.subarray(0, LIMITS.responseBodyBytes);
}

/** Makes a listener's request at `url`. It never rejects, and follows no redirect. */
export async function forward(url: URL, message: ListenResponse, stop: AbortSignal): Promise<LocalAnswer> {
  const late = AbortSignal.timeout(message.timeoutMs);
  const ending = new AbortController();
  const end = (): void => ending.abort();
  for (const signal of [late, stop]) signal.addEventListener("abort", end);
  try {
    const response = await request(url, {
      method: message.method,
      headers: message.headers.flatMap(({ name, value }) => [name, value]),
      body: message.body,
      signal: ending.signal,
      // A server under development restarts often, which would break a kept connection.
      reset: true,
    });
    const headers = Object.entries(response.headers).flatMap(([name, values = []]) =>
      [values].flat().map((value) => ({ name, value })),
    );
    return { status: response.statusCode, headers: headers.slice(0, MAX_HEADERS), body: await startOf(response.body) };
  } catch (error) {
    if (late.aborted) return { error: `no answer within ${message.timeoutMs} ms`, timedOut: true };
    return { error: describeError(error).slice(0, MAX_ERROR_LENGTH).toWellFormed() || "no answer" };
  } finally {
    stop.removeEventListener("abort", end);
  }
}
