import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { onHttpMessage } from "./http-messages.js";
import { serialIn } from "./payload.js";

const OK = "HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n";
const SILENT_PATH = "/silent";

export interface Receiver {
  /** The URL of the endpoint with that number, which answers 200. */
  urlOf(endpoint: number): string;
  /** The URLs of the first endpoints. */
  urls(count: number): string[];
  /** An endpoint on the same origin that reads requests and never answers. */
  silentUrl: string;
  /** How many requests wait for a slow answer. */
  unanswered(): number;
  close(): void;
}

export async function startReceiver(
  onArrival: (serial: number, endpoint: number) => void,
  answerAfterMs = 0,
): Promise<Receiver> {
  const open = new Set<Socket>();
  let unanswered = 0;
  const server = createServer((socket) => {
    open.add(socket);
    socket.on("close", () => open.delete(socket));
    // A sender may reset its connections as it stops.
    socket.on("error", () => undefined);
    onHttpMessage(socket, (head, body) => {
      const path = head.split(" ", 2)[1] ?? "";
      if (path === SILENT_PATH) return;
      const serial = serialIn(body);
      if (serial !== undefined) onArrival(serial, Number(path.slice(1)));
      if (answerAfterMs === 0) return void socket.write(OK);
      unanswered++;
      setTimeout(() => {
        unanswered--;
        socket.write(OK);
      }, answerAfterMs);
    });
  });
  server.listen({ host: "127.0.0.1", port: 0, backlog: 4096 });
  await once(server, "listening");
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const urlOf = (endpoint: number) => `${origin}/${endpoint}`;

  return {
    urlOf,
    urls: (count) => Array.from({ length: count }, (_, endpoint) => urlOf(endpoint)),
    unanswered: () => unanswered,
    silentUrl: origin + SILENT_PATH,
    close() {
      server.close();
      for (const socket of open) socket.destroy();
    },
  };
}
