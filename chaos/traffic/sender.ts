import { Agent, errors, request } from "undici";
import type { Defer } from "../../bench/service.js";
import { describeError } from "../../src/base/errors.js";
import type { Publish, Refusal } from "../history.js";
import type { Random } from "../random.js";
import { API_KEY, type Fleet } from "../stage/fleet.js";
import type { EventType } from "./routes.js";

/** A publisher gives up on a node after this long, though the node may still store what it was sent. */
const PATIENCE_MS = 3000;

export interface Outgoing {
  publish: Publish;
  /** Without one, it is a request to the hook. */
  type?: EventType;
}

/** Makes one request to some node, and notes each acknowledgement. Returns whether all were acknowledged. */
export type Send = (batch: Outgoing[]) => Promise<boolean>;

interface SenderParts {
  fleet: Fleet;
  hookPath: string;
  random: Random;
  /** Appended to. A publisher that runs out of patience was not refused. */
  refusals: Refusal[];
  onMisconduct(text: string): void;
}

interface BatchResult {
  event?: { id: string };
  error?: { error: string };
}

function eventOf({ type, publish: { orderKey, idempotencyKey, payload } }: Outgoing): string {
  const fields = JSON.stringify({ type, order_key: orderKey, idempotency_key: idempotencyKey });
  return `${fields.slice(0, -1)},"payload":${payload}}`;
}

export function createSender({ fleet, hookPath, random, refusals, onMisconduct }: SenderParts, defer: Defer): Send {
  const dispatcher = new Agent({ headersTimeout: PATIENCE_MS, bodyTimeout: PATIENCE_MS });
  defer(() => dispatcher.destroy());

  function noteRefusal(sentAt: number, reason: string): void {
    refusals.push({ sentAt, answeredAt: performance.now(), reason });
  }

  /** Nothing if the node is gone, silent or unavailable. */
  async function post(path: string, body: string) {
    const headers = { "content-type": "application/json", ...(path !== hookPath && { "x-api-key": API_KEY }) };
    const nodes = fleet.apis();
    if (nodes.length === 0) return undefined;
    const sentAt = performance.now();
    const reply = await request(random.pick(nodes).url + path, { method: "POST", headers, body, dispatcher })
      .then(async (response) => ({ ...response, text: await response.body.text() }))
      .catch((error) => {
        const isImpatience = error instanceof errors.HeadersTimeoutError || error instanceof errors.BodyTimeoutError;
        if (!isImpatience) noteRefusal(sentAt, describeError(error));
        return undefined;
      });
    if (!reply || reply.statusCode < 300) return reply;
    noteRefusal(sentAt, `${reply.statusCode} ${reply.text}`);
    if (![429, 503].includes(reply.statusCode) || !reply.headers["retry-after"])
      onMisconduct(`a publish was answered ${reply.statusCode}: ${reply.text}`);
    return undefined;
  }

  async function eventIdsFor(batch: Outgoing[]): Promise<(string | undefined)[]> {
    const [first] = batch as [Outgoing];
    if (!first.type) {
      const reply = await post(hookPath, first.publish.payload);
      return reply ? [String(reply.headers["hookwright-request-id"]).replace("req_", "evt_")] : [];
    }
    if (batch.length === 1) {
      const reply = await post("/v1/events", eventOf(first));
      return reply ? [JSON.parse(reply.text).id] : [];
    }
    const sentAt = performance.now();
    const reply = await post("/v1/events/batch", `{"events":[${batch.map(eventOf).join(",")}]}`);
    const results: BatchResult[] = reply ? JSON.parse(reply.text).results : [];
    const refused = results.find(({ error }) => error);
    if (refused) noteRefusal(sentAt, `in a batch, ${JSON.stringify(refused.error)}`);
    for (const { error } of results)
      if (error && error.error !== "unavailable") onMisconduct(`a batch refused an event: ${JSON.stringify(error)}`);
    return results.map(({ event }) => event?.id);
  }

  return async (batch) => {
    const ids = await eventIdsFor(batch);
    for (const [index, id] of ids.entries()) if (id) batch[index]?.publish.eventIds.push(id);
    return batch.every((_, index) => ids[index]);
  };
}
