import { Code } from "@connectrpc/connect";
import { codeToHttpStatus } from "@connectrpc/connect/protocol-connect";
import { ErrorSchema } from "../../../../gen/hookwright/v1/common_pb.js";
import type { ApiError } from "../../../base/errors.js";
import { writeMessage } from "../../../model/wire/write-reply.js";
import { errorView } from "../../common/error-view.js";
import type { Call } from "../../common/service.js";
import { type HttpResponse, retryHeaderOf, send } from "../http.js";
import type { Dialect } from "./dialects.js";

interface ErrorForm {
  spell?: Call["spell"];
  headers?: Record<string, string>;
  dialect?: Dialect;
}

export function sendError(
  response: HttpResponse,
  error: ApiError,
  { spell = (path) => path, headers, dialect }: ErrorForm = {},
): void {
  const status =
    error.options.httpStatus ?? (error.code === Code.FailedPrecondition ? 409 : codeToHttpStatus(error.code));
  const view = errorView(error, spell);
  if (dialect?.phrases) view.error = error.options.phrase ?? dialect.phrases[status] ?? view.error;
  const challenge = error.code === Code.Unauthenticated && { "www-authenticate": "Bearer" };
  // A client that is too slow is not waited for any longer.
  const closing = status === 408 && response.req.httpVersionMajor === 1 && { connection: "close" };
  send(response, dialect?.statuses?.[status] ?? status, writeMessage(ErrorSchema, view), {
    ...headers,
    ...challenge,
    ...closing,
    ...retryHeaderOf(error),
  });
}
