// The hostile project's side of the wire: calls that never throw, and readers that do not keep up.
import { Agent, request } from "node:http";
import { connect } from "node:net";
import { requestHead } from "../../test/support/raw-sockets.js";
import type { Defer } from "../service.js";

/** The status of a call that got no answer. */
export const NO_ANSWER = 0;
const CALL_TIMEOUT_MS = 30_000;
const SLOW_READ = { bytes: 16 * 1024, everyMs: 250 };

export interface Call {
  method: string;
  path: string;
  /** A Buffer is sent as it is; anything else as JSON. */
  body?: unknown;
  /** Reads the reply without keeping it. */
  discardsReply?: boolean;
}

export interface Reply {
  status: number;
  text: string;
}

export function createHostileClient(url: string, apiKey: string, defer: Defer) {
  const port = Number(new URL(url).port);
  const agent = new Agent({ keepAlive: true, maxFreeSockets: 1024 });
  defer(() => agent.destroy());
  const headers = { authorization: `Bearer ${apiKey}`, "content-type": "application/json" };

  return {
    call: ({ method, path, body, discardsReply }: Call) =>
      new Promise<Reply>((resolve) => {
        const fail = ({ message }: Error) => resolve({ status: NO_ANSWER, text: message });
        const outgoing = request({ host: "127.0.0.1", port, method, path, headers, agent, timeout: CALL_TIMEOUT_MS });
        outgoing.on("timeout", () => outgoing.destroy(new Error("no answer in time"))).on("error", fail);
        outgoing.on("response", (reply) => {
          const parts: Buffer[] = [];
          reply.on("data", (part) => discardsReply || parts.push(part)).on("error", fail);
          reply.on("end", () => resolve({ status: reply.statusCode as number, text: Buffer.concat(parts).toString() }));
        });
        outgoing.end(body === undefined || Buffer.isBuffer(body) ? body : JSON.stringify(body));
      }),

    /**
     * Sends the GETs at once on one connection, and resolves to the status of the first.
     * From then on it reads slowly or never, and stays open.
     */
    openReader: (paths: string[], pace: "slowly" | "never") =>
      new Promise<number>((resolve) => {
        const socket = connect({ host: "127.0.0.1", port });
        defer(() => socket.destroy());
        const timer =
          pace === "slowly" ? setInterval(() => socket.read(SLOW_READ.bytes), SLOW_READ.everyMs) : undefined;
        socket.setTimeout(CALL_TIMEOUT_MS, () => resolve(NO_ANSWER));
        socket.on("error", () => {});
        socket.on("close", () => {
          clearInterval(timer);
          resolve(NO_ANSWER);
        });
        socket.once("data", (start) => {
          socket.pause();
          resolve(Number(start.toString("latin1", 9, 12)));
        });
        socket.write(
          paths.map((path) => requestHead(`GET ${path}`, { authorization: headers.authorization })).join(""),
        );
      }),
  };
}
