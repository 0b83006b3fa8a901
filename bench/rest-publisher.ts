import { randomUUID } from "node:crypto";
import { payloadOf } from "./payload.js";
import { applicationOf, type EventShape, type Publisher, type Target, typeOf } from "./publisher.js";
import { openRestConnection } from "./rest-connection.js";

/** A batch is answered 200 even if some of its events are refused. Its long reply is parsed only then. */
function refusalsInBatch(reply: string): (string | undefined)[] {
  if (/"refused":0\b/.test(reply)) return [];
  const { results }: { results: { error?: object }[] } = JSON.parse(reply);
  return results.map(({ error }) => (error ? JSON.stringify(error) : undefined));
}

export function connectRest({ port, apiKeys, hookPath }: Target, shape: EventShape = {}): Publisher {
  const { isIdempotent, orderKeys, applications, types = 1 } = shape;
  const { post, close } = openRestConnection(port);

  function eventOf(serial: number): string {
    const type = typeOf(Math.floor(serial / apiKeys.length) % types);
    const idempotency = isIdempotent ? `"idempotency_key":"${randomUUID()}",` : "";
    const order = orderKeys ? `"order_key":"account-${serial % orderKeys}",` : "";
    const application = applications ? `"application_id":"${applicationOf(serial % applications)}",` : "";
    return `{"type":"${type}",${application}${idempotency}${order}"payload":${payloadOf(serial)}}`;
  }

  return {
    async publish(serials) {
      const isBatch = serials.length > 1;
      const events = serials.map(hookPath ? payloadOf : eventOf).join(",");
      const [path, text] = isBatch
        ? ["/v1/events/batch", `{"events":[${events}]}`]
        : [hookPath ?? "/v1/events", events];
      const apiKey = hookPath ? undefined : apiKeys[(serials[0] ?? 0) % apiKeys.length];
      const { status, body } = await post(path, apiKey, text);
      if (!status.startsWith("2")) return serials.map(() => `${status} ${body.slice(0, 200)}`);
      return isBatch ? refusalsInBatch(body) : [];
    },
    close,
  };
}
