import { Code } from "@connectrpc/connect";
import { codeToHttpStatus } from "@connectrpc/connect/protocol-connect";
import { ErrorSchema } from "../../../gen/hookwright/v1/common_pb.js";
import type { ApiError } from "../../base/errors.js";
import { errorView } from "../../services/error-view.js";
import { RETRY_AFTER } from "../dispatcher.js";
import { type HttpResponse, send } from "../http.js";
import { writeMessage } from "./write-reply.js";

const HEADERS: Partial<Record<Code, Record<string, string>>> = {
  [Code.Unavailable]: RETRY_AFTER,
  [Code.Unauthenticated]: { "www-authenticate": "Bearer" },
};

export function sendError(response: HttpResponse, error: ApiError, spell = (path: string): string => path): void {
  const usual = error.code === Code.FailedPrecondition ? 409 : codeToHttpStatus(error.code);
  const body = writeMessage(ErrorSchema, errorView(error, spell));
  send(response, error.options.httpStatus ?? usual, body, HEADERS[error.code]);
}
