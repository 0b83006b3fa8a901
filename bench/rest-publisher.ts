import { connect } from "node:net";
import { onHttpMessage } from "./http-messages.js";
import { payloadOf } from "./payload.js";

export const EVENT_TYPE = "invoice.issued";
const REPLY_TIMEOUT_MS = 60_000;

/** A service on loopback. */
export interface Target {
  port: number;
  apiKey: string;
  /** If set, payloads are posted there one by one, in place of events. */
  hookPath?: string;
}

/** One connection, with one request at a time. */
export interface Publisher {
  /** Resolves to the reason for each refused event, at that event's index. Rejects if the connection is lost. */
  publish(serials: number[]): Promise<(string | undefined)[]>;
  close(): void;
}

const eventOf = (serial: number): string => `{"type":"${EVENT_TYPE}","payload":${payloadOf(serial)}}`;

/** A batch is answered 200 even if some of its events are refused. Its long reply is parsed only then. */
function refusalsInBatch(reply: string): (string | undefined)[] {
  if (/"refused":0\b/.test(reply)) return [];
  const { results }: { results: { error?: object }[] } = JSON.parse(reply);
  return results.map(({ error }) => (error ? JSON.stringify(error) : undefined));
}

export function connectRest({ port, apiKey, hookPath }: Target): Publisher {
  const credential = hookPath ? "" : `authorization: Bearer ${apiKey}\r\n`;
  const headers = `host: 127.0.0.1:${port}\r\n${credential}content-type: application/json\r\n`;
  const socket = connect({ host: "127.0.0.1", port });
  let pending: { resolve(reply: { status: string; body: string }): void; reject(error: Error): void } | undefined;
  let failure = new Error("the service closed a publisher's connection");

  onHttpMessage(socket, (head, body) => pending?.resolve({ status: head.slice(9, 12), body }));
  socket.setTimeout(REPLY_TIMEOUT_MS, () => socket.destroy(new Error("a publish was not answered")));
  socket.on("error", (error) => {
    failure = error;
  });
  socket.on("close", () => pending?.reject(failure));

  return {
    async publish(serials) {
      if (socket.destroyed) throw failure;
      const isBatch = serials.length > 1;
      const events = serials.map(hookPath ? payloadOf : eventOf).join(",");
      const [path, text] = isBatch
        ? ["/v1/events/batch", `{"events":[${events}]}`]
        : [hookPath ?? "/v1/events", events];
      socket.write(`POST ${path} HTTP/1.1\r\n${headers}content-length: ${text.length}\r\n\r\n${text}`, "latin1");
      const { status, body } = await new Promise<{ status: string; body: string }>((resolve, reject) => {
        pending = { resolve, reject };
      });
      if (!status.startsWith("2")) return serials.map(() => `${status} ${body.slice(0, 200)}`);
      return isBatch ? refusalsInBatch(body) : [];
    },
    close: () => void socket.destroy(),
  };
}
