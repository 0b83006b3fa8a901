import { describeError } from "../base/errors.js";
import { newId } from "../base/ids.js";
import { LIMITS } from "../base/limits.js";
import type { Logger } from "../base/log.js";
import type { Metrics } from "../base/metrics.js";
import type { Pair } from "../base/pairs.js";
import { DecryptionError } from "../base/secret-box.js";
import type { Attempt, DeliveryRow } from "../store/delivery-doc.js";
import type { Address } from "../store/endpoints.js";
import type { ConnectionPool } from "./connection-pool.js";
import type { ContentCache } from "./content-cache.js";
import { maskHeader } from "./custom-headers.js";
import { type Decision, decide, giveUp, handBack } from "./decide.js";
import { Exchange, type Reply } from "./exchange.js";
import type { RequestBuilder } from "./request-builder.js";
import { parseRetryAfter } from "./retry-policy.js";
import type { DeliveryRules } from "./rules.js";

/** Lets a lane cut an attempt short. It is much lighter than an AbortController. */
export class Interruption {
  requested = false;
  exchange?: Exchange;

  request(): void {
    this.requested = true;
    this.exchange?.interrupt();
  }
}

/** Makes one attempt and decides what follows. It never rejects. */
export type Attempter = (row: DeliveryRow, rules: DeliveryRules, interruption: Interruption) => Promise<Decision>;

interface AttempterParts {
  contents: ContentCache;
  requests: RequestBuilder;
  pool: ConnectionPool;
  metrics: Metrics;
  log: Logger;
}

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

export function createAttempter({ contents, requests, pool, metrics, log }: AttempterParts): Attempter {
  function report({ row, status }: Decision, { result, status: httpStatus, durationMs, error }: Attempt): void {
    metrics.attempts.inc({ result });
    metrics.attemptSeconds.observe(durationMs / 1000);
    const { _id: delivery, event, project, endpoint } = row;
    const facts = { project, event, delivery, endpoint, attempt: row.attempts + 1, result, httpStatus, durationMs };
    log[status === "delivered" ? "debug" : "info"]({ ...facts, error, status }, "attempt");
  }

  async function attemptAt(
    address: Address,
    ...[row, rules, interruption]: Parameters<Attempter>
  ): ReturnType<Attempter> {
    const content = await contents.load(row);
    if (!content) return giveUp(row, "payload_not_found", rules.policy);
    if (interruption.requested) return handBack(row);

    const request = requests.build({ eventId: row.event, attemptNumber: row.attempts + 1, content }, address, rules);
    const id = newId("att");
    const began = performance.now();
    interruption.exchange = new Exchange(pool, request);
    const reply = await interruption.exchange.reply;
    if (!reply) return handBack(row);

    const durationMs = Math.round(performance.now() - began);
    const { result, status, headers, body, error } = reply;
    const attempt = { id, url: address.url, durationMs, result, status, headers: loggedHeaders(headers), body, error };
    const hint = headers?.["retry-after"];
    const retryAfterMs = hint ? parseRetryAfter(String(hint), Date.now()) : 0;
    const decision = decide(row, { attempt, retryAfterMs }, rules.policy);
    report(decision, attempt);
    return decision;
  }

  return async (row, rules, interruption) => {
    if (!rules.address) return giveUp(row, "endpoint_not_found", rules.policy);
    try {
      return await attemptAt(rules.address, row, rules, interruption);
    } catch (error) {
      if (error instanceof DecryptionError) return giveUp(row, "secret_decryption_failed", rules.policy);
      log.warn({ delivery: row._id, error: describeError(error) }, "could not begin an attempt");
      return { ...handBack(row), due: Date.now() + 1000 };
    }
  };
}
