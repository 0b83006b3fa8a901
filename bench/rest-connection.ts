import { onHttpMessage } from "./http-messages.js";
import { openLine } from "./publisher.js";

export interface RestReply {
  status: string;
  body: string;
}

/** One HTTP/1.1 connection, with one request at a time. It costs a fraction of the CPU that `fetch` does. */
export function openRestConnection(port: number) {
  const { socket, ask, answer } = openLine<RestReply>(port);
  onHttpMessage(socket, (head, body) => answer({ status: head.slice(9, 12), body }));
  const common = ` HTTP/1.1\r\nhost: 127.0.0.1:${port}\r\ncontent-type: application/json\r\n`;
  return {
    /** The body must be ASCII. */
    post(path: string, apiKey: string | undefined, body: string): Promise<RestReply> {
      const credential = apiKey ? `authorization: Bearer ${apiKey}\r\n` : "";
      return ask(`POST ${path}${common}${credential}content-length: ${body.length}\r\n\r\n${body}`);
    },
    close: () => void socket.destroy(),
  };
}
