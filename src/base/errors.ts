import { Code } from "@connectrpc/connect";
import { LIMITS } from "./limits.js";

/** A reason that the process cannot start. Its message is for the operator, and is shown without a stack. */
export class StartupError extends Error {}

interface ApiErrorOptions {
  /** What is wrong with each field, by its path. */
  fields?: Record<string, string[]>;
  /** The status on REST, where it is not the usual one for the code. */
  httpStatus?: number;
  retryAfterSeconds?: number;
  /** What `error` says on the routes that imitate Hookbase, where the status alone does not decide it. */
  phrase?: string;
}

const MAX_TEXT_LENGTH = 1000;

/** A refusal may quote anything that was sent, and gRPC carries it in a header: it must be short, and valid text. */
export function quotable(text: string): string {
  const half = MAX_TEXT_LENGTH / 2;
  return (text.length > MAX_TEXT_LENGTH ? `${text.slice(0, half)}...${text.slice(-half)}` : text).toWellFormed();
}

/** A refusal whose message tells the caller what to change. */
export class ApiError extends Error {
  constructor(
    readonly code: Code,
    message: string,
    readonly options: ApiErrorOptions = {},
  ) {
    super(quotable(message));
  }
}

export function invalidField(field: string, problem: string): ApiError {
  return new ApiError(Code.InvalidArgument, `${field}: ${problem}`, { fields: { [field]: [problem] } });
}

export function invalidRequest(message: string): ApiError {
  return new ApiError(Code.InvalidArgument, message);
}

export function tooLarge(field: string, problem: string): ApiError {
  const options = { fields: { [field]: [problem] }, httpStatus: 413 };
  return new ApiError(Code.InvalidArgument, `${field}: ${problem}`, options);
}

export function tooManyItems(): ApiError {
  const limits = `${LIMITS.requestItems} items in a batch, or ${LIMITS.messageItems} in one event or other request`;
  const message = `lists and maps hold more than the limit of ${limits}`;
  return new ApiError(Code.InvalidArgument, message, { httpStatus: 413 });
}

export function notFound(kind: string, id: string): ApiError {
  return new ApiError(Code.NotFound, `this project has no ${kind} with the id ${JSON.stringify(id)}`);
}

/** Also for a project that the caller may not know of. */
export function noSuchProject(id: string): ApiError {
  return new ApiError(Code.NotFound, `there is no project ${JSON.stringify(id)} for this credential`);
}

/** Returns the record, or says that there is none. */
export function found<Doc>(kind: string, id: string, record: Doc | undefined | null | false): Doc {
  if (!record) throw notFound(kind, id);
  return record;
}

export function forbidden(message: string): ApiError {
  return new ApiError(Code.PermissionDenied, message);
}

export function tooMany(message: string, retryAfterMs: number, phrase?: string): ApiError {
  return new ApiError(Code.ResourceExhausted, message, {
    retryAfterSeconds: Math.max(1, Math.ceil(retryAfterMs / 1000)),
    phrase,
  });
}

/** The request is well formed, but the resource is not in a state that allows it. */
export function wrongState(message: string): ApiError {
  return new ApiError(Code.FailedPrecondition, message);
}

export function alreadyExists(message: string): ApiError {
  return new ApiError(Code.AlreadyExists, message);
}

export function unavailable(reason: string): ApiError {
  const advice = "The request may have taken effect; repeat it, a publish with the same idempotency key";
  return new ApiError(Code.Unavailable, `${reason}. ${advice}`, { retryAfterSeconds: 1 });
}

/** Whether it is a refusal that may not be repeated later, as that of a full queue is. */
export const isPassing = (error: unknown): boolean =>
  error instanceof ApiError && error.options.retryAfterSeconds !== undefined;

/** Runs `task`, and returns its refusal in place of throwing it. */
export function orRefusal<T>(task: () => T): T | ApiError {
  try {
    return task();
  } catch (error) {
    if (error instanceof ApiError) return error;
    throw error;
  }
}

/** The text of anything thrown, with the inner errors that an AggregateError hides. */
export function describeError(error: unknown): string {
  if (error instanceof AggregateError) return error.errors.map(describeError).join("; ");
  return error instanceof Error ? error.message : String(error);
}
