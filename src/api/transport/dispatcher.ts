// What every call goes through, whatever its protocol.
import { create, type DescMessage, getOption, type Message, type MessageInitShape } from "@bufbuild/protobuf";
import { Code } from "@connectrpc/connect";
import { codeToString } from "@connectrpc/connect/protocol-connect";
import { access, call_seconds, Permission } from "../../../gen/hookwright/v1/options_pb.js";
import { ApiError, describeError, unavailable } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import type { Logger } from "../../base/log.js";
import { withDeadline } from "../../base/timing.js";
import type { Recorder } from "../../delivery/outcomes/recorder.js";
import { isTestSpace } from "../../model/scope.js";
import type { Network } from "../../net/address-guard.js";
import type { RateCounters } from "../../queue/rate-counters.js";
import { isStoreError } from "../../store/connection.js";
import type { Store } from "../../store/store.js";
import type { Metrics } from "../../telemetry/metrics.js";
import { type Gate, unknownCredential } from "../auth/access.js";
import { spendCall } from "../auth/api-rate-limit.js";
import { auditEntryOf, isAudited } from "../auth/audit.js";
import type { Caller, Credentials, LookUpGuard } from "../auth/credentials.js";
import type { SessionCookies } from "../auth/session-cookies.js";
import type { Call, Rpc } from "../common/service.js";
import { validate } from "../common/validation.js";
import { type HttpRequest, headerOf } from "./http.js";
import { type Allowance, type BodyLimits, createRooms, FULL_BODY, type Rooms, SMALL_BODY } from "./request-room.js";
import { sourceAddressOf } from "./source-address.js";

/** A stream checks this often that its caller is still allowed. */
const REAUTHORIZE_MS = 1000;

/** One call, as its protocol hands it over. */
export interface Incoming {
  rpc: Rpc;
  request: HttpRequest;
  /** Called once the caller is known, so that a stranger's body is never held. */
  readInput(allowance: Allowance): Promise<Message>;
  spell: Call["spell"];
  hasInlineJson: boolean;
  /** Headers for the reply, be it a result or a refusal. The dispatcher fills them in. */
  replyHeaders: Record<string, string>;
}

/** `call` and `stream` throw only ApiErrors. */
export interface Dispatcher {
  call(incoming: Incoming): Promise<Message>;
  stream(incoming: Incoming, closed: AbortSignal): AsyncIterable<Message>;
  /** Routes that are no RPC take their memory from the same rooms. */
  rooms: Rooms;
  /** These two count and log for routes that are no RPC. */
  succeeded(name: string): void;
  refusalOf(name: string, error: unknown): ApiError;
}

interface DispatcherParts {
  store: Store;
  credentials: Credentials;
  cookies: SessionCookies;
  gate: Gate;
  counters: RateCounters;
  recorder: Recorder;
  trustedProxies: Network[];
  isStopping(): boolean;
  metrics: Metrics;
  log: Logger;
}

function keyOf(request: HttpRequest): string | undefined {
  const text = /^Bearer +(.+)$/i.exec(request.headers.authorization ?? "")?.[1] ?? headerOf(request, "x-api-key");
  // Node reads header bytes as Latin-1.
  return text ? Buffer.from(text, "latin1").toString() : undefined;
}

const noCredential = (): ApiError =>
  new ApiError(Code.Unauthenticated, "send an API key as `Authorization: Bearer KEY` or `x-api-key: KEY`");

const within = <T>(ms: number, work: Promise<T>): Promise<T> =>
  withDeadline(work, ms, () => unavailable(`the call did not finish within ${ms} ms`));

export function createDispatcher(parts: DispatcherParts): Dispatcher {
  const { store, credentials, cookies, gate, counters, metrics, log } = parts;
  const traits = new Map<Rpc, { callMs: number; isAudited: boolean; publishes: boolean }>();
  const rooms = createRooms();
  let storeErrorLoggedAt = 0;

  function traitsOf(rpc: Rpc) {
    const known = traits.get(rpc) ?? {
      callMs: getOption(rpc.method, call_seconds) * 1000 || LIMITS.callMs,
      isAudited: isAudited(rpc.method),
      publishes: getOption(rpc.method, access).permission === Permission.PUBLISH,
    };
    traits.set(rpc, known);
    return known;
  }

  function toApiError(rpc: string, error: unknown): ApiError {
    if (error instanceof ApiError) return error;
    if (!isStoreError(error)) {
      log.error({ rpc, error: (error as Error).stack ?? describeError(error) }, "a call failed");
      return new ApiError(Code.Internal, "internal error; the server's log has the cause");
    }
    if (Date.now() - storeErrorLoggedAt > 1000) {
      storeErrorLoggedAt = Date.now();
      log.warn({ rpc, error: describeError(error) }, "MongoDB failed a call");
    }
    return unavailable("the database is not available");
  }

  function refusalOf(rpc: string, error: unknown): ApiError {
    const refusal = toApiError(rpc, error);
    metrics.calls.inc({ rpc, code: codeToString(refusal.code) });
    return refusal;
  }

  const succeeded = (rpc: string): void => metrics.calls.inc({ rpc, code: "ok" });

  const lookUpInRoom: LookUpGuard = (lookUp) => rooms.known.whileUnknown(lookUp);

  function allowanceFor({ method }: Rpc, caller: Caller, limits: BodyLimits): Allowance {
    if (gate.isPublic(method)) return rooms.open.admit(method.name);
    return rooms.known.admit(caller.kind === "api_key" ? caller.project : (caller.id ?? caller.kind), limits);
  }

  async function identify({ rpc, request }: Incoming): Promise<Caller> {
    const text = keyOf(request) ?? cookies.tokenOf(request);
    const found = text ? credentials.identify(text, lookUpInRoom) : undefined;
    const caller = found instanceof Promise ? await within(LIMITS.callMs, found) : found;
    // A public RPC takes note of a user, and of no other credential, valid or not.
    if (gate.isPublic(rpc.method)) return caller?.kind === "user" ? caller : { kind: "anonymous" };
    if (!caller) throw text ? unknownCredential() : noCredential();
    return caller;
  }

  async function admit(
    { rpc, request, spell, hasInlineJson, replyHeaders }: Incoming,
    caller: Caller,
    input: Message,
  ): Promise<Call> {
    const { method } = rpc;
    const header = (name: string): string | undefined => headerOf(request, name);
    const { settings, project, scope, logScope, mayRead, mayManage } = await gate.authorize(
      method,
      { caller, header },
      input,
    );
    if (settings?.rateLimitPerSecond) await spendCall(settings, counters, replyHeaders);
    if (parts.isStopping() && request.method !== "GET") throw unavailable("this node is shutting down");
    validate(method.input, input);
    // So that a caller who stays with one node finds, in every list, the deliveries of what it has published.
    if (project && !traitsOf(rpc).publishes) await parts.recorder.storeAdopted();
    return {
      caller,
      project,
      scope,
      logScope,
      mayRead,
      mayManage,
      hasInlineJson,
      header,
      spell,
      sourceIp: () => sourceAddressOf(request, parts.trustedProxies),
      hasCookie: caller.kind === "user" && keyOf(request) === undefined,
      sessionCookie: () => cookies.writerFor(request, replyHeaders),
    };
  }

  async function run(incoming: Incoming, caller: Caller, input: Message): Promise<Message> {
    const { rpc } = incoming;
    const call = await admit(incoming, caller, input);
    const output = create(rpc.method.output, (await rpc.handle(input, call)) as MessageInitShape<DescMessage>);
    if (isTestSpace(call.logScope.project) || (!call.auditIn && !traitsOf(rpc).isAudited)) return output;
    const entry = auditEntryOf(rpc.method, input, output, call);
    // The change is made, and its reply may hold a secret that is shown only once. So the log takes the entry instead.
    await store.audit
      .insert(entry)
      .catch((error) => log.warn({ entry, error: describeError(error) }, "could not store an audit entry"));
    return output;
  }

  return {
    rooms,
    succeeded,
    refusalOf,

    async call(incoming) {
      let allowance: Allowance | undefined;
      let work: Promise<Message> | undefined;
      try {
        const caller = await identify(incoming);
        allowance = allowanceFor(incoming.rpc, caller, FULL_BODY);
        work = run(incoming, caller, await incoming.readInput(allowance));
        const output = await within(traitsOf(incoming.rpc).callMs, work);
        allowance.release();
        succeeded(incoming.rpc.method.name);
        return output;
      } catch (error) {
        // Work that is late goes on, and holds its memory until it ends.
        const release = (): void => allowance?.release();
        if (work) work.then(release, release);
        else release();
        throw refusalOf(incoming.rpc.method.name, error);
      }
    },

    async *stream(incoming, closed) {
      const { method, handle } = incoming.rpc;
      let allowance: Allowance | undefined;
      try {
        const caller = await identify(incoming);
        allowance = allowanceFor(incoming.rpc, caller, SMALL_BODY);
        const input = await incoming.readInput(allowance);
        const call = await within(LIMITS.callMs, admit(incoming, caller, input));
        let checkedAt = Date.now();
        for await (const output of handle(input, call, closed) as AsyncIterable<MessageInitShape<DescMessage>>) {
          if (Date.now() - checkedAt > REAUTHORIZE_MS) {
            await gate.authorize(method, { caller: await identify(incoming), header: call.header }, input);
            checkedAt = Date.now();
          }
          const message = create(method.output, output);
          try {
            yield message;
          } catch {
            // The protocol could not write it, since the caller has gone.
            break;
          }
        }
        succeeded(method.name);
      } catch (error) {
        throw refusalOf(incoming.rpc.method.name, error);
      } finally {
        allowance?.release();
      }
    },
  };
}
