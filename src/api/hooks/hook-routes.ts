// The routes that need no key: a hook's URL, and the links to captured bodies.
import { Code } from "@connectrpc/connect";
import { ApiError, forbidden, invalidField, unavailable } from "../../base/errors.js";
import { withPrefix } from "../../base/ids.js";
import { LIMITS } from "../../base/limits.js";
import type { Pair } from "../../base/pairs.js";
import type { SecretBox } from "../../base/secret-box.js";
import { withDeadline } from "../../base/timing.js";
import { readBodyLink } from "../../ingest/hooks/body-links.js";
import type { HookDirectory } from "../../ingest/hooks/hook-directory.js";
import type { Intake } from "../../ingest/hooks/intake.js";
import { relayIdsOf } from "../../model/delivery.js";
import type { EventDoc } from "../../model/event.js";
import { payloadLimitOf } from "../../model/project.js";
import type { Network } from "../../net/address-guard.js";
import type { Store } from "../../store/store.js";
import { withoutSessions } from "../auth/session-cookies.js";
import { readRawBody } from "../transport/body-reader.js";
import type { Dispatcher } from "../transport/dispatcher.js";
import { accountOf, type HttpHandler, type HttpRequest, type HttpResponse, send } from "../transport/http.js";
import { guestOf, STRANGERS } from "../transport/request-room.js";
import { sendError } from "../transport/rest/rest-error.js";
import { sourceAddressOf } from "../transport/source-address.js";

const HOOK_URL = /^\/hooks\/([^/?]+)\/([^/?]+)(?:\/([^?]*))?(?:\?(.*))?$/s;
const METHODS = ["POST", "PUT", "PATCH", "DELETE", "GET"];
/** These are answered, and not kept. */
const URL_CHECKS = ["HEAD", "OPTIONS"];
const ALLOW = { allow: [...METHODS, ...URL_CHECKS].join(", ") };

export interface HookRouteParts {
  store: Store;
  directory: HookDirectory;
  intake: Intake;
  box: SecretBox;
  region: string;
  trustedProxies: Network[];
  isStopping(): boolean;
}

function headerPairs({ rawHeaders, httpVersionMajor }: HttpRequest): Pair[] {
  const pairs: Pair[] = [];
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const [name = "", value = ""] = [rawHeaders[at], rawHeaders[at + 1]];
    // HTTP/2 may split a Cookie header, which HTTP/1.1 must have whole.
    const cookie = httpVersionMajor === 2 && name === "cookie" && pairs.find((pair) => pair.name === name);
    if (cookie) cookie.value += `; ${value}`;
    else if (!name.startsWith(":")) pairs.push({ name, value });
  }
  return pairs;
}

function streamOf(written = ""): string | undefined {
  let stream: string;
  try {
    stream = decodeURIComponent(written.replace(/\/$/, ""));
  } catch {
    throw invalidField("stream", "is not valid percent-encoded UTF-8");
  }
  if (stream.length > 255) throw invalidField("stream", "must be at most 255 characters");
  return stream || undefined;
}

/** The ids of the deliveries to the hook's targets, or with no target the request's own. */
function receiptOf(event: EventDoc): object {
  const ids = relayIdsOf(event);
  return ids.length > 1 ? { ids } : { id: ids[0] ?? withPrefix("req", event._id) };
}

const promptly = <T>(work: Promise<T>): Promise<T> =>
  withDeadline(work, LIMITS.callMs, () => unavailable("the request could not be stored in time"));

export function createHookRoutes(
  parts: HookRouteParts,
  dispatcher: Dispatcher,
): Record<"receive" | "download", HttpHandler> {
  const { store, directory, intake, box, region } = parts;
  const room = dispatcher.rooms.known;

  async function receive(request: HttpRequest, response: HttpResponse): Promise<void> {
    const { method = "POST", url = "" } = request;
    const [, id = "", token = "", stream, query = ""] = HOOK_URL.exec(url) ?? [];
    const known = directory.projectOf(id);
    const found = await promptly(room.during(known ? guestOf(known, id) : STRANGERS, () => directory.open(id, token)));
    if (!found) throw new ApiError(Code.NotFound, "there is no hook at this URL");
    const { project } = found.config;
    if (project.isDisabled || found.hook.state === "disabled") throw forbidden("this hook is disabled");
    if (project.region !== region)
      throw forbidden(`this hook is in the region ${project.region}, and this node serves only ${region}`);
    if (URL_CHECKS.includes(method)) return send(response, 204, "", ALLOW);
    if (!METHODS.includes(method)) {
      response.setHeader("allow", ALLOW.allow);
      throw new ApiError(Code.InvalidArgument, `the method must be one of ${ALLOW.allow}`, { httpStatus: 405 });
    }

    accountOf(request).belongTo(project._id);
    const allowance = room.admit(guestOf(project._id, id), {
      maxBytes: payloadLimitOf(project),
      seconds: LIMITS.hookBodySeconds,
    });
    let taking: ReturnType<Intake["take"]>;
    try {
      const body = await readRawBody(request, allowance);
      if (parts.isStopping()) throw unavailable("this node is shutting down");
      taking = intake.take(found.hook, {
        method,
        stream: streamOf(stream),
        query,
        headers: withoutSessions(headerPairs(request)),
        body,
        sourceIp: sourceAddressOf(request, parts.trustedProxies),
      });
    } catch (error) {
      allowance.release();
      throw error;
    }
    const taken = await promptly(taking.finally(() => allowance.release()));
    if ("handshake" in taken) return send(response, 200, JSON.stringify(taken.handshake));
    send(response, 200, JSON.stringify(receiptOf(taken.event)), {
      "hookwright-request-id": withPrefix("req", taken.event._id),
    });
  }

  async function storedBody(project: string, id: string) {
    const event = await store.events.get(project, id);
    return event ? !event.erasedAt && event.payload : (await store.rejectedRequests.get(project, id))?.payload;
  }

  async function download(request: HttpRequest, response: HttpResponse): Promise<void> {
    const link = readBodyLink(request.url ?? "", box);
    if (!link) throw forbidden("this link is not valid, or has expired: read the request again for a new one");
    const { project, requestId } = link;
    const read = () => dispatcher.slots.of(project, true)(() => storedBody(project, withPrefix("evt", requestId)));
    const body = await promptly(room.during(guestOf(project, "downloads"), read));
    if (!body) throw new ApiError(Code.NotFound, "the request's body is no longer stored");
    accountOf(request).belongTo(project);
    accountOf(request).willWrite(body.length);
    // A stranger wrote these bytes, so no browser may show or run them.
    send(response, 200, body, {
      "content-type": "application/octet-stream",
      "content-disposition": `attachment; filename="${requestId}.bin"`,
      "content-security-policy": "sandbox; default-src 'none'",
      "x-content-type-options": "nosniff",
      "cache-control": "no-store",
    });
  }

  const guarded =
    (name: string, handle: typeof receive): HttpHandler =>
    (request, response) =>
      void handle(request, response).then(
        () => dispatcher.succeeded(name),
        (error) => sendError(response, dispatcher.refusalOf(name, error)),
      );
  return { receive: guarded("ReceiveHook", receive), download: guarded("DownloadBody", download) };
}
