// Serves the RPCs as gRPC, gRPC-Web and Connect.

import type { Http2ServerResponse } from "node:http2";
import { create, type DescMethodServerStreaming, type DescMethodUnary, type Message } from "@bufbuild/protobuf";
import {
  ConnectError,
  type ConnectRouter,
  createConnectRouter,
  createContextKey,
  createContextValues,
  type HandlerContext,
} from "@connectrpc/connect";
import {
  encodeEnvelope,
  type UniversalHandler,
  type UniversalServerRequest,
  type UniversalServerResponse,
} from "@connectrpc/connect/protocol";
import {
  compressionGzip,
  universalRequestFromNodeRequest,
  universalResponseToNodeResponse,
} from "@connectrpc/connect-node";
import { ErrorSchema } from "../../../gen/hookwright/v1/common_pb.js";
import { ApiError, invalidRequest } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { paced } from "../../base/pacing.js";
import { errorView } from "../common/error-view.js";
import type { Rpc } from "../common/service.js";
import type { Dispatcher, Incoming } from "./dispatcher.js";
import { type HttpHandler, type HttpRequest, retryHeaderOf } from "./http.js";
import { writingBinary } from "./large-replies.js";
import { asOpenCall } from "./open-calls.js";
import type { RequestRoom } from "./request-room.js";
import { sendError } from "./rest/rest-error.js";
import { decodingMessage } from "./rpc-message.js";
import { withLargeReply, writeLargeReply } from "./rpc-reply.js";
import { bodyMessageOf, type MessageSource, takeMessage } from "./rpc-request.js";
import { isBinaryGrpc, sendGrpcError, sendGrpcReply } from "./unary-grpc.js";

interface Arrival {
  request: HttpRequest;
  source: MessageSource;
  /** From when it is written until it is sent. */
  largeReply?: Uint8Array;
}

const arrival = createContextKey<Arrival | undefined>(undefined);
const BINARY_GRPC = { isEnveloped: true, isJson: false };
const asWritten = (path: string): string => path;

function connectErrorOf(refusal: ApiError, { replyHeaders }: Incoming): ConnectError {
  const details = [{ desc: ErrorSchema, value: errorView(refusal, asWritten) }];
  return new ConnectError(refusal.message, refusal.code, { ...replyHeaders, ...retryHeaderOf(refusal) }, details);
}

function copyReplyHeaders({ replyHeaders }: Incoming, { responseHeader }: HandlerContext): void {
  for (const [name, value] of Object.entries(replyHeaders)) responseHeader.set(name, value);
}

const withItsLargeReply = (reply: UniversalServerResponse, arrived: Arrival): UniversalServerResponse =>
  withLargeReply(reply, arrived.request, arrived.source, () => {
    const { largeReply } = arrived;
    arrived.largeReply = undefined;
    return largeReply;
  });

interface RpcProtocolParts {
  rpcs: Rpc[];
  /** Adds the services that need no key. */
  addOpenServices(router: ConnectRouter): void;
  dispatcher: Dispatcher;
  openRoom: RequestRoom;
}

/** A handler for each RPC's path. */
export function createRpcProtocols({ rpcs, addOpenServices, dispatcher, openRoom }: RpcProtocolParts) {
  const router = createConnectRouter({
    acceptCompression: [compressionGzip],
    readMaxBytes: LIMITS.smallRequestBytes,
    jsonOptions: { ignoreUnknownFields: false },
  });

  function incomingOf(rpc: Rpc, { request, source }: Arrival): Incoming {
    return {
      rpc,
      request,
      read: source.read,
      decoding: (bytes, allowance) => decodingMessage(rpc.method.input, bytes, source.isJson, allowance),
      writeLarge: (message, tenant) => writeLargeReply(request, source, { tenant, schema: rpc.method.output, message }),
      spell: asWritten,
      hasInlineJson: false,
      replyHeaders: {},
    };
  }

  async function unary(rpc: Rpc, context: HandlerContext): Promise<Message> {
    const arrived = context.values.get(arrival) as Arrival;
    const incoming = incomingOf(rpc, arrived);
    const output = await dispatcher
      .call(incoming)
      .catch((refusal) => Promise.reject(connectErrorOf(refusal, incoming)));
    copyReplyHeaders(incoming, context);
    if (!(output instanceof Uint8Array)) return create(rpc.method.output, output);
    arrived.largeReply = output;
    return create(rpc.method.output);
  }

  async function* streaming(rpc: Rpc, context: HandlerContext): AsyncIterable<Message> {
    const incoming = incomingOf(rpc, context.values.get(arrival) as Arrival);
    try {
      for await (const output of dispatcher.stream(incoming, context.signal)) {
        copyReplyHeaders(incoming, context);
        yield output;
      }
    } catch (error) {
      throw error instanceof ApiError ? connectErrorOf(error, incoming) : error;
    }
  }

  function serveUnaryGrpc(rpc: Rpc, request: HttpRequest, response: Http2ServerResponse): void {
    const incoming = incomingOf(rpc, { request, source: bodyMessageOf(request, BINARY_GRPC) });
    incoming.writeLarge = async (message, tenant) =>
      encodeEnvelope(0, await paced(tenant, writingBinary(rpc.method.output, message)));
    dispatcher
      .call(incoming)
      .then(
        (output) => sendGrpcReply(response, rpc.method.output, output, incoming.replyHeaders),
        (refusal) => sendGrpcError(response, connectErrorOf(refusal, incoming)),
      )
      .catch((error) => response.destroy(error));
  }

  addOpenServices(router);
  for (const rpc of rpcs) {
    if (rpc.method.methodKind === "unary")
      router.rpc(rpc.method as DescMethodUnary, (_empty, context) => unary(rpc, context));
    else router.rpc(rpc.method as DescMethodServerStreaming, (_empty, context) => streaming(rpc, context));
  }

  function serve(handler: UniversalHandler): HttpHandler {
    const rpc = rpcs.find(({ method }) => method === handler.method);
    const handle: HttpHandler = (request, response) => {
      if (rpc?.method.methodKind === "unary" && isBinaryGrpc(request))
        return serveUnaryGrpc(rpc, request, response as Http2ServerResponse);
      let universal: UniversalServerRequest;
      let arrived: Arrival | undefined;
      try {
        universal = universalRequestFromNodeRequest(request, response, undefined, undefined);
        if (rpc) {
          arrived = { request, source: takeMessage(request, universal) };
          universal.contextValues = createContextValues().set(arrival, arrived);
        }
      } catch {
        return sendError(response, invalidRequest("the request's Host or another of its headers is not valid"));
      }
      handler(universal)
        .then((reply) => (arrived && rpc?.method.methodKind === "unary" ? withItsLargeReply(reply, arrived) : reply))
        .then((reply) => universalResponseToNodeResponse(reply, response))
        // Without an error, HTTP/2 ends the stream as if all were well, and the client goes on waiting.
        .catch((error) => response.destroy(error));
    };
    return rpc ? handle : asOpenCall(handler.method, openRoom, handle);
  }

  return new Map(router.handlers.map((handler) => [handler.requestPath, serve(handler)]));
}
