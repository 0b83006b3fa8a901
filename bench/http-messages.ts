// Just enough HTTP/1.1 for peers that the benchmark started. `node:http` would take CPU from the service under test.
import type { Socket } from "node:net";

interface Body {
  text: string;
  /** Where the next message starts. */
  end: number;
}

/** Calls back for each whole request or response. Latin-1 keeps characters and bytes one to one. */
export function onHttpMessage(socket: Socket, listener: (head: string, body: string) => void): void {
  let unread = "";
  socket.setNoDelay().setEncoding("latin1");
  socket.on("data", (data: string) => {
    unread += data;
    while (true) {
      const headEnd = unread.indexOf("\r\n\r\n");
      if (headEnd === -1) return;
      const head = unread.slice(0, headEnd);
      const body = readBody(head, unread, headEnd + 4);
      if (!body) return;
      unread = unread.slice(body.end);
      listener(head, body.text);
    }
  });
}

/** Undefined while part of the body is still to come. */
function readBody(head: string, data: string, start: number): Body | undefined {
  const length = /\ncontent-length: *(\d+)/i.exec(head)?.[1];
  if (length === undefined && /\ntransfer-encoding: *chunked/i.test(head)) return readChunks(data, start);
  const end = start + Number(length ?? 0);
  return end <= data.length ? { text: data.slice(start, end), end } : undefined;
}

function readChunks(data: string, start: number): Body | undefined {
  const body = { text: "", end: start };
  while (true) {
    const lineEnd = data.indexOf("\r\n", body.end);
    if (lineEnd === -1) return undefined;
    const size = Number.parseInt(data.slice(body.end, lineEnd), 16);
    body.end = lineEnd + 2 + size + 2;
    if (body.end > data.length) return undefined;
    if (size === 0) return body;
    body.text += data.slice(lineEnd + 2, body.end - 2);
  }
}
