import { Code } from "@connectrpc/connect";
import { codeToHttpStatus } from "@connectrpc/connect/protocol-connect";
import { ErrorSchema } from "../../../gen/hookwright/v1/common_pb.js";
import type { ApiError } from "../../base/errors.js";
import { errorView } from "../../services/error-view.js";
import { writeMessage } from "../../services/rest-form/write-reply.js";
import { type HttpResponse, retryHeaderOf, send } from "../http.js";

export function sendError(
  response: HttpResponse,
  error: ApiError,
  spell = (path: string): string => path,
  headers: Record<string, string> = {},
): void {
  const usual = error.code === Code.FailedPrecondition ? 409 : codeToHttpStatus(error.code);
  const challenge = error.code === Code.Unauthenticated && { "www-authenticate": "Bearer" };
  const body = writeMessage(ErrorSchema, errorView(error, spell));
  send(response, error.options.httpStatus ?? usual, body, { ...headers, ...challenge, ...retryHeaderOf(error) });
}
