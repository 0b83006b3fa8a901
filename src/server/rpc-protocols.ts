// Serves the RPCs as gRPC, gRPC-Web and Connect.
import type { DescMethodUnary } from "@bufbuild/protobuf";
import {
  Code,
  ConnectError,
  type ConnectRouter,
  createConnectRouter,
  createContextKey,
  createContextValues,
} from "@connectrpc/connect";
import type { UniversalHandler, UniversalServerRequest } from "@connectrpc/connect/protocol";
import {
  compressionGzip,
  universalRequestFromNodeRequest,
  universalResponseToNodeResponse,
} from "@connectrpc/connect-node";
import { ErrorSchema } from "../../gen/hookwright/v1/common_pb.js";
import { invalidRequest } from "../base/errors.js";
import { KIB, LIMITS } from "../base/limits.js";
import { errorView } from "../services/error-view.js";
import type { Call, Rpc } from "../services/service.js";
import type { BodyReader } from "./body-reader.js";
import { checkConnectBody } from "./connect-body.js";
import { type Dispatcher, RETRY_AFTER } from "./dispatcher.js";
import { type HttpHandler, type HttpRequest, mediaTypeOf } from "./http.js";
import { sendError } from "./rest/rest-error.js";

/** Reflection and health need no key, and so get little room. */
const OPEN_REQUEST_BYTES = 16 * KIB;

const admission = createContextKey<(() => Promise<Call>) | undefined>(undefined);
const asWritten = (path: string): string => path;

interface RpcProtocolParts {
  rpcs: Rpc[];
  /** Adds the services that need no key. */
  addOpenServices(router: ConnectRouter): void;
  dispatcher: Dispatcher;
  readBody: BodyReader;
}

/** A handler for each RPC's path. */
export function createRpcProtocols({ rpcs, addOpenServices, dispatcher, readBody }: RpcProtocolParts) {
  const router = createConnectRouter({
    acceptCompression: [compressionGzip],
    readMaxBytes: OPEN_REQUEST_BYTES,
    jsonOptions: { ignoreUnknownFields: false },
  });

  function connectErrorOf(rpc: Rpc, error: unknown): ConnectError {
    const refusal = dispatcher.refusalOf(rpc, error);
    const details = [{ desc: ErrorSchema, value: errorView(refusal, asWritten) }];
    return new ConnectError(
      refusal.message,
      refusal.code,
      refusal.code === Code.Unavailable ? RETRY_AFTER : {},
      details,
    );
  }

  addOpenServices(router);
  for (const rpc of rpcs) {
    router.rpc(
      rpc.method as DescMethodUnary,
      async (input, { values }) => {
        try {
          const admit = values.get(admission) as () => Promise<Call>;
          return await dispatcher.invoke(rpc, input, await admit());
        } catch (error) {
          throw connectErrorOf(rpc, error);
        }
      },
      { readMaxBytes: LIMITS.requestBytes },
    );
  }

  /** Makes Connect's first read of the body authenticate the call, so that a stranger's body is never held. */
  function guard(rpc: Rpc, request: HttpRequest, universal: UniversalServerRequest): void {
    let admitted: Promise<Call> | undefined;
    const admit = (): Promise<Call> => {
      admitted ??= dispatcher.admit(request, asWritten);
      return admitted;
    };
    universal.contextValues = createContextValues().set(admission, admit);
    universal.header.delete("content-length");
    universal.header.delete("content-encoding");
    universal.body = (async function* () {
      let body: Buffer;
      try {
        await admit();
        body = checkConnectBody(rpc.method.input, mediaTypeOf(request), await readBody(request));
      } catch (error) {
        throw connectErrorOf(rpc, error);
      }
      yield body;
    })();
  }

  function serve(handler: UniversalHandler): HttpHandler {
    const rpc = rpcs.find(({ method }) => method === handler.method);
    return (request, response) => {
      let universal: UniversalServerRequest;
      try {
        universal = universalRequestFromNodeRequest(request, response, undefined, undefined);
      } catch {
        return sendError(response, invalidRequest("the request's Host or another of its headers is not valid"));
      }
      if (rpc) guard(rpc, request, universal);
      handler(universal)
        .then((reply) => universalResponseToNodeResponse(reply, response))
        // Without an error, HTTP/2 ends the stream as if all were well, and the client goes on waiting.
        .catch((error) => response.destroy(error));
    };
  }

  return new Map(router.handlers.map((handler) => [handler.requestPath, serve(handler)]));
}
