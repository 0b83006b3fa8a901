import { newId } from "../../base/ids.js";
import { LIMITS } from "../../base/limits.js";
import type { Pair } from "../../base/pairs.js";
import type { DeliveryRules } from "../../config/rules.js";
import { maskHeader } from "../../model/custom-headers.js";
import type { Attempt } from "../../model/delivery.js";
import type { Address } from "../../model/endpoint.js";
import { parseRetryAfter } from "../../model/retry-policy.js";
import type { ListenerLink } from "../../queue/listener-link.js";
import { askListener } from "../listener/listeners.js";
import type { ConnectionPool } from "./connection-pool.js";
import { Exchange, type Reply } from "./exchange.js";
import type { TokenSource } from "./oauth2.js";
import type { Message, RequestBuilder } from "./request-builder.js";

/** Lets a lane cut an attempt short. It is much lighter than an AbortController. */
export class Interruption {
  requested = false;
  onRequest?: () => void;

  request(): void {
    this.requested = true;
    this.onRequest?.();
  }

  happens(): Promise<undefined> {
    return new Promise((resolve) => {
      this.onRequest = () => resolve(undefined);
    });
  }
}

/** Sends one signed request. Nothing if it was interrupted, or nobody listens. Throws a DecryptionError if a secret cannot be read. */
export type Sender = (
  message: Message,
  address: Address,
  rules: DeliveryRules,
  interruption: Interruption,
) => Promise<Attempted | undefined>;

function loggedHeaders(headers: Reply["headers"]): Pair[] | undefined {
  if (!headers) return undefined;
  let room: number = LIMITS.responseHeaderBytes;
  const kept: Pair[] = [];
  for (const [name, values = ""] of Object.entries(headers)) {
    const value = Array.isArray(values) ? values.join(", ") : values;
    if (name.length + value.length > room) continue;
    room -= name.length + value.length;
    // A challenge is no secret, and says why a 401 came.
    kept.push(name === "www-authenticate" ? { name, value } : maskHeader({ name, value }));
  }
  return kept;
}

export function createSender(
  requests: RequestBuilder,
  tokens: TokenSource,
  pool: ConnectionPool,
  listeners: ListenerLink,
): Sender {
  function exchange(
    request: ReturnType<RequestBuilder["build"]>,
    interruption: Interruption,
  ): Promise<Reply | undefined> {
    const underWay = new Exchange(pool, request);
    interruption.onRequest = () => underWay.interrupt();
    return underWay.reply;
  }

  /** Getting the token counts against the attempt's one deadline. */
  async function exchangeWithToken(
    ...[message, address, rules, interruption]: Parameters<Sender>
  ): Promise<Reply | undefined> {
    if (rules.endpoint?.listener)
      return askListener(
        listeners,
        rules.endpoint._id,
        requests.build(message, address, rules),
        interruption.happens(),
      );
    const oauth2 = rules.endpoint?.oauth2;
    if (!oauth2) return exchange(requests.build(message, address, rules), interruption);
    const deadline = performance.now() + rules.timeoutMs;
    const way = { identity: requests.identityOf(rules), timeoutMs: rules.timeoutMs };
    const fetched = await Promise.race([tokens.get(oauth2, way), interruption.happens()]);
    if (!fetched || "failure" in fetched) return fetched?.failure;
    if (interruption.requested) return undefined;
    const timeoutMs = Math.max(1, Math.round(deadline - performance.now()));
    const reply = await exchange(
      requests.build({ ...message, token: fetched.token }, address, { ...rules, timeoutMs }),
      interruption,
    );
    if (reply?.status === 401) tokens.forget(oauth2, fetched);
    return reply;
  }

  return async (message, address, rules, interruption) => {
    if (interruption.requested) return undefined;
    const id = newId("att");
    const began = performance.now();
    const reply = await exchangeWithToken(message, address, rules, interruption);
    if (!reply) return undefined;
    const durationMs = Math.round(performance.now() - began);
    const { result, status, headers, body, error } = reply;
    const hint = headers?.["retry-after"];
    return {
      attempt: { id, url: address.url, durationMs, result, status, headers: loggedHeaders(headers), body, error },
      retryAfterMs: hint ? parseRetryAfter(String(hint), Date.now()) : 0,
    };
  };
}

export interface Attempted {
  attempt: Attempt;
  /** How long the receiver asked us to wait. */
  retryAfterMs: number;
}
