import type { DescMethod } from "@bufbuild/protobuf";
import { ApiError, orRefusal } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { EACH_SECOND, type HttpHandler } from "./http.js";
import type { RequestRoom } from "./request-room.js";
import { sendError } from "./rest/rest-error.js";

/** Bounds the calls of reflection and health, which need no key and whose requests Connect reads itself. */
export function asOpenCall(method: DescMethod, room: RequestRoom, handle: HttpHandler): HttpHandler {
  const maxSeconds = method.methodKind === "bidi_streaming" ? LIMITS.bodySeconds : LIMITS.silenceSeconds;
  return (request, response) => {
    const allowance = orRefusal(() => room.admit([`${method.parent.typeName}/${method.name}`]));
    if (allowance instanceof ApiError) return sendError(response, allowance);
    let seconds = 0;
    request.on(EACH_SECOND, () => {
      if (++seconds > maxSeconds && !request.complete) response.destroy(new Error("the request did not end in time"));
    });
    response.once("close", () => allowance.release());
    handle(request, response);
  };
}
