import { Code, ConnectError } from "@connectrpc/connect";
import { codeToString } from "@connectrpc/connect/protocol-connect";
import { type Error as ErrorMessage, ErrorSchema } from "./gen/hookwright/v1/common_pb.js";

export type ErrorCode =
  | "canceled"
  | "unknown"
  | "invalid_argument"
  | "deadline_exceeded"
  | "not_found"
  | "already_exists"
  | "permission_denied"
  | "resource_exhausted"
  | "failed_precondition"
  | "aborted"
  | "out_of_range"
  | "unimplemented"
  | "internal"
  | "unavailable"
  | "data_loss"
  | "unauthenticated";

/** Every failure of a call. */
export class HookwrightError extends Error {
  override name = "HookwrightError";
  /** The problems of each field, by its path in the proto files. */
  fields: Record<string, string[]> = {};
  /** How long the server asked to wait. */
  retryAfterMs?: number;
  /** The keys that a publish was sent with, one for each event. With them it is safe to repeat later. */
  idempotencyKeys: string[] = [];

  constructor(
    readonly code: ErrorCode,
    message: string,
    options?: { cause?: unknown },
  ) {
    super(message, options);
  }
}

const NETWORK_FAULT = /^(ECONN|EPIPE|ETIMEDOUT|EHOST|ENET|ERR_STREAM_PREMATURE_CLOSE)/;

function fieldsOf(detail: ErrorMessage | undefined): Record<string, string[]> {
  const entries = Object.entries(detail?.details ?? {});
  return Object.fromEntries(entries.map(([path, { values }]) => [path, values.map(({ kind }) => String(kind.value))]));
}

function retryAfterOf(header: string | null): number | undefined {
  if (!header) return undefined;
  const ms = /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}

function codeOf({ code, cause, rawMessage }: ConnectError): Code {
  if (NETWORK_FAULT.test(String((cause as { code?: unknown } | undefined)?.code))) return Code.Unavailable;
  // Connect calls a proxy's bare 429 `unavailable`, though such a call has certainly not taken effect.
  return rawMessage === "HTTP 429" ? Code.ResourceExhausted : code;
}

export function errorOf(thrown: unknown): HookwrightError {
  if (thrown instanceof HookwrightError) return thrown;
  const cause = ConnectError.from(thrown);
  const code = codeToString(codeOf(cause)) as ErrorCode;
  const error = new HookwrightError(code, cause.rawMessage || code, { cause });
  error.fields = fieldsOf(cause.findDetails(ErrorSchema)[0]);
  error.retryAfterMs = retryAfterOf(cause.metadata.get("retry-after"));
  return error;
}

/** Why one event of a batch was refused. */
export function refusalOf(detail: ErrorMessage): HookwrightError {
  return Object.assign(new HookwrightError(detail.error as ErrorCode, detail.message), { fields: fieldsOf(detail) });
}
