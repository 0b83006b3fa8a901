import { Code, ConnectError } from "@connectrpc/connect";
import { ApiError } from "../../base/errors.js";
import { CliError, EXIT } from "../exit.js";

const EXIT_BY_CODE: Partial<Record<Code, number>> = {
  [Code.InvalidArgument]: EXIT.badInput,
  [Code.Unauthenticated]: EXIT.notAllowed,
  [Code.PermissionDenied]: EXIT.notAllowed,
  [Code.NotFound]: EXIT.notFound,
  [Code.Unavailable]: EXIT.tryLater,
  [Code.Aborted]: EXIT.tryLater,
  [Code.DeadlineExceeded]: EXIT.tryLater,
  [Code.ResourceExhausted]: EXIT.tryLater,
};

/** What to tell the user about anything thrown. Nothing if it is a bug, which deserves its stack. */
export function failureOf(error: unknown): CliError | undefined {
  if (error instanceof CliError) return error;
  if (error instanceof ApiError) return new CliError(error.message, EXIT_BY_CODE[error.code]);
  if (error instanceof ConnectError) return new CliError(error.rawMessage, EXIT_BY_CODE[error.code] ?? EXIT.failed);
  return error instanceof Error && "syscall" in error ? new CliError(error.message) : undefined;
}

/** The server understood the call and said no, so it took no effect and a repeat is no use. */
export const isRefusal = (error: unknown): boolean =>
  [EXIT.badInput, EXIT.notAllowed, EXIT.notFound].some((code) => code === failureOf(error)?.exitCode) ||
  (error instanceof ConnectError && [Code.AlreadyExists, Code.FailedPrecondition].includes(error.code));
