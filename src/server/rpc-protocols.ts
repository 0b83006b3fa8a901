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
import { KIB } from "../base/limits.js";
import { errorView } from "../services/error-view.js";
import type { Rpc } from "../services/service.js";
import type { BodyReader } from "./body-reader.js";
import { type Dispatcher, RETRY_AFTER } from "./dispatcher.js";
import type { HttpHandler, HttpRequest } from "./http.js";
import { sendError } from "./rest/rest-error.js";
import { type MessageReader, takeMessage } from "./rpc-request.js";

/** Reflection and health need no key, and so get little room. */
const OPEN_REQUEST_BYTES = 16 * KIB;

interface Incoming {
  request: HttpRequest;
  readMessage: MessageReader;
}

const incoming = createContextKey<Incoming | undefined>(undefined);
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
    router.rpc(rpc.method as DescMethodUnary, async (_empty, { values }) => {
      const { request, readMessage } = values.get(incoming) as Incoming;
      try {
        // First, so that a stranger's body is never held.
        const call = await dispatcher.admit(request, asWritten);
        return await dispatcher.invoke(rpc, await readMessage(rpc.method.input, readBody), call);
      } catch (error) {
        throw connectErrorOf(rpc, error);
      }
    });
  }

  function serve(handler: UniversalHandler): HttpHandler {
    const rpc = rpcs.find(({ method }) => method === handler.method);
    return (request, response) => {
      let universal: UniversalServerRequest;
      try {
        universal = universalRequestFromNodeRequest(request, response, undefined, undefined);
        if (rpc) {
          const readMessage = takeMessage(request, universal);
          universal.contextValues = createContextValues().set(incoming, { request, readMessage });
        }
      } catch {
        return sendError(response, invalidRequest("the request's Host or another of its headers is not valid"));
      }
      handler(universal)
        .then((reply) => universalResponseToNodeResponse(reply, response))
        // Without an error, HTTP/2 ends the stream as if all were well, and the client goes on waiting.
        .catch((error) => response.destroy(error));
    };
  }

  return new Map(router.handlers.map((handler) => [handler.requestPath, serve(handler)]));
}
