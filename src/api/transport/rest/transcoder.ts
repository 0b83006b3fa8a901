// Serves every RPC that has a `google.api.http` option as a REST route. It calls the handlers directly.
import { type DescField, type DescMessage, getOption, type Message } from "@bufbuild/protobuf";
import { Code } from "@connectrpc/connect";
import FindMyWay, { type HTTPMethod } from "find-my-way";
import { http } from "../../../../gen/google/api/annotations_pb.js";
import { rest_dialect, rest_status } from "../../../../gen/hookwright/v1/options_pb.js";
import { decodeText } from "../../../base/decode-text.js";
import { ApiError } from "../../../base/errors.js";
import { paced } from "../../../base/pacing.js";
import { oneStep, type Steps } from "../../../base/steps.js";
import { type RestInput, readingRequest } from "../../../model/wire/read-request.js";
import { renamedFields, restNameOf } from "../../../model/wire/rest-fields.js";
import { writeField, writeMessage } from "../../../model/wire/write-reply.js";
import type { Call, Rpc } from "../../common/service.js";
import { readBody, unsupportedMedia } from "../body-reader.js";
import type { Dispatcher, Incoming, Output } from "../dispatcher.js";
import { type HttpHandler, mediaTypeOf, send } from "../http.js";
import { itemsInValue, makeRoomForItems } from "../item-count.js";
import { writingRestJson } from "../large-replies.js";
import type { Allowance } from "../request-room.js";
import { DIALECTS, type Dialect } from "./dialects.js";
import { sendError } from "./rest-error.js";
import { sendStream } from "./stream-reply.js";

const VERBS: HTTPMethod[] = ["GET", "POST", "PUT", "PATCH", "DELETE"];
/** A body this short cannot hold enough items to be worth counting. */
const FEW_ITEMS_LENGTH = 2048;
const NO_BODY = Promise.resolve(Buffer.alloc(0));

interface Route {
  rpc: Rpc;
  hasBody: boolean;
  status: number;
  /** The one field of the response that is the reply, if it is not the whole. */
  bare?: DescField;
  spell: Call["spell"];
  dialect: Dialect;
}

function spellerOf(input: DescMessage): Call["spell"] {
  const restNames = new Map(renamedFields(input).map((field) => [field.name, restNameOf(field)]));
  return (path) => path.replace(/^\w+/, (name) => restNames.get(name) ?? name);
}

function* decoding(
  { rpc, hasBody }: Route,
  { query, pathFields }: RestInput,
  bytes: Buffer,
  allowance: Allowance,
): Steps<Message> {
  const body = hasBody ? decodeText(bytes, "the body") : undefined;
  const input = yield* readingRequest(rpc.method.input, { body, query, pathFields });
  if (bytes.length > FEW_ITEMS_LENGTH) makeRoomForItems(allowance, itemsInValue(input));
  return input;
}

const bodyOf = ({ rpc, bare }: Route, output: Output): string =>
  bare ? writeField(bare, output) : writeMessage(rpc.method.output, output);

const writingLarge = (route: Route, output: Message): Steps<Buffer> =>
  route.bare ? oneStep(() => Buffer.from(bodyOf(route, output))) : writingRestJson(route.rpc.method.output, output);

export function createTranscoder(rpcs: Rpc[], dispatcher: Dispatcher): HttpHandler {
  const router = FindMyWay({ ignoreTrailingSlash: true, maxParamLength: 2048, querystringParser: () => ({}) });
  for (const rpc of rpcs) {
    const rule = getOption(rpc.method, http);
    for (const { pattern, body, responseBody } of [rule, ...rule.additionalBindings]) {
      if (typeof pattern.value !== "string") continue;
      const route: Route = {
        rpc,
        hasBody: body !== "",
        status: getOption(rpc.method, rest_status) || 200,
        bare: rpc.method.output.fields.find(({ name }) => name === responseBody),
        spell: spellerOf(rpc.method.input),
        dialect: DIALECTS[getOption(rpc.method, rest_dialect)],
      };
      router.on(pattern.case?.toUpperCase() as HTTPMethod, pattern.value.replace(/\{(\w+)\}/g, ":$1"), () => {}, route);
    }
  }

  function noRoute(verb: string, path: string): ApiError {
    const others = VERBS.filter((other) => router.find(other, path)?.store);
    const hint = others.length > 0 ? `; that path takes ${others.join(" or ")}` : "";
    return new ApiError(Code.NotFound, `there is no route ${verb} ${path}${hint}`);
  }

  return async (request, response) => {
    const { method: verb = "GET", url = "/" } = request;
    const queryAt = url.indexOf("?");
    const path = queryAt < 0 ? url : url.slice(0, queryAt);
    const match = router.find(verb as HTTPMethod, path);
    if (!match?.store) return sendError(response, noRoute(verb, path));

    const route = match.store as Route;
    const { rpc, hasBody, status, bare, spell, dialect } = route;
    const replyHeaders: Record<string, string> = {};
    const schema = rpc.method.output;
    const incoming: Incoming = {
      rpc,
      request,
      spell,
      hasInlineJson: hasBody,
      replyHeaders,
      read(allowance) {
        if (!hasBody) return NO_BODY;
        if (!dialect.json.test(mediaTypeOf(request))) throw unsupportedMedia("Content-Type must be application/json");
        return readBody(request, allowance);
      },
      decoding: (bytes, allowance) =>
        decoding(route, { query: url.slice(path.length + 1), pathFields: match.params }, bytes, allowance),
      writeLarge: async (output, tenant) => paced(tenant, writingLarge(route, output)),
    };

    try {
      if (rpc.method.methodKind === "server_streaming") {
        const closing = new AbortController();
        response.once("close", () => closing.abort());
        const closed = closing.signal;
        return await sendStream(response, dispatcher.stream(incoming, closed), {
          schema,
          bare,
          headers: replyHeaders,
          closed,
        });
      }
      const output = await dispatcher.call(incoming);
      if (status === 204) send(response, status, "", replyHeaders);
      else send(response, status, output instanceof Uint8Array ? output : bodyOf(route, output), replyHeaders);
    } catch (error) {
      // Cutting the connection is the only way left to say that a stream is incomplete.
      if (response.headersSent || !(error instanceof ApiError)) response.destroy(error as Error);
      // Until the request is decoded, a refusal names fields as the caller wrote them.
      else
        sendError(response, error, { spell: incoming.isDecoded ? spell : undefined, headers: replyHeaders, dialect });
    }
  };
}
