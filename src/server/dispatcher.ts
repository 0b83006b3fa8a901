// What every call goes through, whatever its protocol.
import { create, type Message } from "@bufbuild/protobuf";
import { Code } from "@connectrpc/connect";
import { codeToString } from "@connectrpc/connect/protocol-connect";
import { ApiError, describeError, unavailable } from "../base/errors.js";
import { LIMITS } from "../base/limits.js";
import type { Logger } from "../base/log.js";
import type { Metrics } from "../base/metrics.js";
import { withDeadline } from "../base/timing.js";
import type { Call, Rpc } from "../services/service.js";
import { validate } from "../services/validation.js";
import { isStoreError } from "../store/connection.js";
import type { Authenticator } from "./auth.js";
import { type HttpRequest, headerOf } from "./http.js";

export interface Dispatcher {
  /** Authenticates a call. Do this before reading its body. */
  admit(request: HttpRequest, spell: Call["spell"]): Promise<Call>;
  invoke(rpc: Rpc, input: Message, call: Call): Promise<Message>;
  /** What the caller is told of anything that was thrown during a call. */
  refusalOf(rpc: Rpc, error: unknown): ApiError;
}

export const RETRY_AFTER = { "retry-after": "1" };

export function createDispatcher(authenticate: Authenticator, metrics: Metrics, log: Logger): Dispatcher {
  const promptly = <T>(work: Promise<T>): Promise<T> =>
    withDeadline(work, LIMITS.callMs, () => unavailable(`the call did not finish within ${LIMITS.callMs} ms`));
  let storeErrorLoggedAt = 0;

  function toApiError(rpc: Rpc, error: unknown): ApiError {
    if (error instanceof ApiError) return error;
    if (!isStoreError(error)) {
      log.error({ rpc: rpc.method.name, error: (error as Error).stack ?? describeError(error) }, "a call failed");
      return new ApiError(Code.Internal, "internal error; the server's log has the cause");
    }
    if (Date.now() - storeErrorLoggedAt > 1000) {
      storeErrorLoggedAt = Date.now();
      log.warn({ rpc: rpc.method.name, error: describeError(error) }, "MongoDB failed a call");
    }
    return unavailable("the database is not available");
  }

  return {
    admit: async (request, spell) => ({
      project: await promptly(authenticate(request)),
      header: (name) => headerOf(request, name),
      spell,
    }),
    async invoke(rpc, input, call) {
      validate(rpc.method.input, input);
      const output = create(rpc.method.output, await promptly(rpc.handle(input, call)));
      metrics.calls.inc({ rpc: rpc.method.name, code: "ok" });
      return output;
    },
    refusalOf(rpc, error) {
      const refusal = toApiError(rpc, error);
      metrics.calls.inc({ rpc: rpc.method.name, code: codeToString(refusal.code) });
      return refusal;
    },
  };
}
