import { randomUUID } from "node:crypto";
import { onHttpMessage } from "./http-messages.js";
import { payloadOf } from "./payload.js";
import { type EventShape, openLine, type Publisher, type Target, typeOf } from "./publisher.js";

/** A batch is answered 200 even if some of its events are refused. Its long reply is parsed only then. */
function refusalsInBatch(reply: string): (string | undefined)[] {
  if (/"refused":0\b/.test(reply)) return [];
  const { results }: { results: { error?: object }[] } = JSON.parse(reply);
  return results.map(({ error }) => (error ? JSON.stringify(error) : undefined));
}

export function connectRest({ port, apiKeys, hookPath }: Target, shape: EventShape = {}): Publisher {
  const { isIdempotent, orderKeys, types = 1 } = shape;
  const { socket, ask, answer } = openLine<{ status: string; body: string }>(port);
  onHttpMessage(socket, (head, body) => answer({ status: head.slice(9, 12), body }));

  function eventOf(serial: number): string {
    const type = typeOf(Math.floor(serial / apiKeys.length) % types);
    const idempotency = isIdempotent ? `"idempotency_key":"${randomUUID()}",` : "";
    const order = orderKeys ? `"order_key":"account-${serial % orderKeys}",` : "";
    return `{"type":"${type}",${idempotency}${order}"payload":${payloadOf(serial)}}`;
  }

  return {
    async publish(serials) {
      const isBatch = serials.length > 1;
      const events = serials.map(hookPath ? payloadOf : eventOf).join(",");
      const [path, text] = isBatch
        ? ["/v1/events/batch", `{"events":[${events}]}`]
        : [hookPath ?? "/v1/events", events];
      const credential = hookPath ? "" : `authorization: Bearer ${apiKeys[(serials[0] ?? 0) % apiKeys.length]}\r\n`;
      const headers = `host: 127.0.0.1:${port}\r\n${credential}content-type: application/json\r\n`;
      const { status, body } = await ask(
        `POST ${path} HTTP/1.1\r\n${headers}content-length: ${text.length}\r\n\r\n${text}`,
      );
      if (!status.startsWith("2")) return serials.map(() => `${status} ${body.slice(0, 200)}`);
      return isBatch ? refusalsInBatch(body) : [];
    },
    close: () => void socket.destroy(),
  };
}
