import type { Socket } from "node:net";

const HTTP2_PREFACE = Buffer.from("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");

export type Protocol = "http1" | "http2";

/** Nothing while the bytes so far could still be either. */
export function protocolOf(first: Buffer): Protocol | undefined {
  const length = Math.min(first.length, HTTP2_PREFACE.length);
  if (first.compare(HTTP2_PREFACE, 0, length, 0, length) !== 0) return "http1";
  return length === HTTP2_PREFACE.length ? "http2" : undefined;
}

/** Reads a cleartext socket's first bytes, puts them back, and says what they are. */
export function sniff(socket: Socket, onProtocol: (protocol: Protocol) => void): void {
  let first = Buffer.alloc(0);
  const drop = (): void => void socket.destroy();

  function onData(chunk: Buffer): void {
    first = Buffer.concat([first, chunk]);
    const protocol = protocolOf(first);
    if (!protocol) return;
    socket.off("data", onData).off("end", drop).pause().unshift(first);
    onProtocol(protocol);
  }

  socket.on("data", onData).on("end", drop).on("error", drop);
}
