// Takes a request to a hook: checks its signature, and stores it as an event.
import { isUtf8 } from "node:buffer";
import { Code } from "@connectrpc/connect";
import { LRUCache } from "lru-cache";
import { ApiError, orRefusal, wrongState } from "../../base/errors.js";
import { newId } from "../../base/ids.js";
import { skimmingJson } from "../../base/json-text.js";
import { KIB } from "../../base/limits.js";
import { paced } from "../../base/pacing.js";
import type { Pair } from "../../base/pairs.js";
import type { SecretBox } from "../../base/secret-box.js";
import type { Steps } from "../../base/steps.js";
import { sealHeaders } from "../../model/custom-headers.js";
import type { EventDoc } from "../../model/event.js";
import { checkEventType } from "../../model/event-types.js";
import type { HookDoc } from "../../model/hook.js";
import { VIA_HEADER } from "../../model/hook.js";
import type { Store } from "../../store/store.js";
import type { Draft } from "../publish/draft.js";
import type { Publisher } from "../publish/publisher.js";
import { targetHeadersOf, targetsOf } from "./hook-targets.js";
import { PROVIDERS, SEEN_MEMBERS, type Seen } from "./providers/providers.js";
import { signatureFault } from "./providers/verify.js";

const REJECTED_BODY_BYTES = 64 * KIB;
/** Beyond this many a second, a node refuses a hook's bad requests without storing them. */
const REJECTED_PER_SECOND = 20;
const MAX_HOPS = 8;
/** What a request counts for in its project's slice of the event loop, besides its JSON. */
const INTAKE_MS = 0.08;

export interface HookRequest {
  method: string;
  stream?: string;
  query: string;
  /** As they came. */
  headers: Pair[];
  body: Buffer;
  sourceIp: string;
}

export interface Intake {
  /** Resolves once the request is journaled; for a redelivery, to the original. A handshake gets its answer. */
  take(hook: HookDoc, request: HookRequest): Promise<{ event: EventDoc } | { handshake: object }>;
  replay(hook: HookDoc, original: EventDoc): Promise<EventDoc>;
}

/** Undefined if the body is not JSON as it stands. */
function* skimming(body: Buffer): Steps<Seen["json"] | undefined> {
  try {
    return isUtf8(body) ? yield* skimmingJson(body.toString(), SEEN_MEMBERS, 2) : undefined;
  } catch {
    return undefined;
  }
}

/** The hooks that a request has come through, this one last. */
function hopsOf(hook: HookDoc, header: Seen["header"]): string[] {
  const hops: string[] = header(VIA_HEADER)?.match(/hook_\w{1,40}/g) ?? [];
  if (hops.includes(hook._id))
    throw wrongState("this request has come through this hook before: its targets form a loop");
  if (hops.length >= MAX_HOPS) throw wrongState(`this request has come through ${MAX_HOPS} hooks, which is the limit`);
  return [...hops, hook._id];
}

const usableType = (type: unknown): string | undefined =>
  typeof type === "string" && !orRefusal(() => checkEventType("type", type)) ? type : undefined;

export function createIntake(store: Store, publisher: Publisher, box: SecretBox): Intake {
  const rejections = new LRUCache<string, { count: number }>({
    max: 10_000,
    ttl: 1000,
    memoMethod: () => ({ count: 0 }),
  });

  const publish = ({ project }: HookDoc, draft: Draft): Promise<EventDoc> => publisher.publishOne(project, draft);

  function claimOf(hook: HookDoc, seen: Seen, body: Buffer): Pick<Draft, "idempotencyKey" | "fingerprint"> {
    const providerId = hook.verification && PROVIDERS[hook.verification.provider].id(seen);
    // A redelivery's body may differ from the first, so a provider's id alone decides.
    if (providerId && typeof providerId !== "object")
      return { idempotencyKey: `${hook._id} ${box.digest(String(providerId))}`, fingerprint: "redelivery" };
    const key = hook.direction === "outbound" && seen.header("idempotency-key");
    if (!key) return {};
    const targets = JSON.stringify(targetHeadersOf(seen.header));
    return { idempotencyKey: `${hook._id} ${box.digest(key)}`, fingerprint: box.digest(targets, body) };
  }

  const routingOf = (hook: HookDoc, destinations: Draft["destinations"]) => ({
    hook: hook._id,
    destinations,
    addressing: hook.publish ? undefined : ("hook" as const),
  });

  return {
    async take(hook, { method, stream, query, headers, body, sourceIp }) {
      const header: Seen["header"] = (wanted) => {
        const lower = wanted?.toLowerCase();
        return headers.find(({ name }) => name.length === lower?.length && name.toLowerCase() === lower)?.value;
      };
      const via = hopsOf(hook, header);
      const json = await paced(hook.project, skimming(body), INTAKE_MS);
      const { verification } = hook;
      const seen: Seen = { header, json: json ?? {}, settings: verification ?? {} };
      const provider = verification && PROVIDERS[verification.provider];
      const fault =
        verification && provider && signatureFault(provider, seen, body, box.open(verification.secret), Date.now());
      const request = {
        method,
        query: query ? box.seal(query) : undefined,
        sourceIp,
        isVerified: verification !== undefined && !fault,
        isOutbound: hook.direction === "outbound" || undefined,
      };
      const captured = { channel: stream, contentType: header("content-type"), headers: sealHeaders(headers, box) };

      if (fault) {
        const kept = {
          _id: newId("evt"),
          project: hook.project,
          hook: hook._id,
          ...captured,
          request: { ...request, error: fault },
        };
        const payload = body.subarray(0, REJECTED_BODY_BYTES);
        if (++rejections.memo(hook._id).count <= REJECTED_PER_SECOND)
          await store.rejectedRequests.insert({ ...kept, payload, rejectedSize: body.length });
        throw new ApiError(Code.Unauthenticated, fault);
      }
      const handshake = provider?.handshake?.(seen);
      if (handshake) return { handshake };

      const content = {
        payload: body,
        isBinary: json === undefined || undefined,
        type: usableType(provider ? provider.type(seen) : seen.json.type),
      };
      const draft = {
        ...captured,
        ...content,
        request,
        via,
        ...routingOf(hook, targetsOf(hook, header, box)),
        ...claimOf(hook, seen, body),
      };
      return { event: await publish(hook, draft) };
    },

    replay(hook, original) {
      const { payload, isBinary, contentType, type, channel, headers, via, request, erasedAt } = original;
      if (erasedAt) throw wrongState("the request's body was erased");
      if (hook.state === "disabled") throw wrongState("the hook is disabled: resume it first");
      const destinations =
        hook.direction === "outbound"
          ? original.targets.filter((target) => target.hook)
          : targetsOf(hook, () => undefined, box);
      const again = request && { ...request, error: undefined };
      return publish(hook, {
        payload,
        isBinary,
        contentType,
        type,
        channel,
        headers,
        via,
        request: again,
        replayOf: original._id,
        ...routingOf(hook, destinations),
      });
    },
  };
}
