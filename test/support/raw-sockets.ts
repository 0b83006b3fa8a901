// Clients that write their own bytes, so that they can stall, flood and never read.
import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";

export interface Address {
  url: string;
  /** The authority to trust, if the URL is https. */
  ca?: string;
}

/** `closed` resolves when the server has hung up, with all that it sent, as Latin-1. This end never hangs up by itself. */
export async function openRaw({ url, ca }: Address, alpn = "http/1.1") {
  const options = { host: "127.0.0.1", port: Number(new URL(url).port), allowHalfOpen: true };
  const socket = ca ? tls.connect({ ...options, ca, ALPNProtocols: [alpn] }) : net.connect(options);
  await once(socket, ca ? "secureConnect" : "connect");
  let received = "";
  socket.on("data", (chunk) => {
    received += chunk.toString("latin1");
  });
  const closed = new Promise<string>((resolve) => {
    for (const event of ["end", "error", "close"]) socket.on(event, () => resolve(received));
  });
  return { socket, closed, received: () => received };
}

export const requestHead = (line: string, headers: Record<string, string | number> = {}): string =>
  [`${line} HTTP/1.1`, "host: x", ...Object.entries(headers).map((pair) => pair.join(": ")), "", ""].join("\r\n");

const FRAME = { data: 0, headers: 1, reset: 3, settings: 4, ping: 6, goAway: 7, continuation: 9 };
export const END_STREAM = 1;
export const END_HEADERS = 4;

export function frame(type: keyof typeof FRAME, flags: number, stream: number, payload = Buffer.alloc(0)): Buffer {
  const head = Buffer.from([0, 0, 0, FRAME[type], flags, 0, 0, 0, 0]);
  head.writeUIntBE(payload.length, 0, 3);
  head.writeUInt32BE(stream, 5);
  return Buffer.concat([head, payload]);
}

/** The frames of one type among the bytes that a server sent. */
export function framesIn(received: string, type: keyof typeof FRAME) {
  const bytes = Buffer.from(received, "latin1");
  const found: { stream: number; payload: Buffer }[] = [];
  for (let at = 0, end = 0; at + 9 <= bytes.length; at = end) {
    end = at + 9 + bytes.readUIntBE(at, 3);
    if (bytes[at + 3] === FRAME[type] && end <= bytes.length)
      found.push({ stream: bytes.readUInt32BE(at + 5), payload: bytes.subarray(at + 9, end) });
  }
  return found;
}

/** HPACK with no table and no Huffman code, for names and values under 127 bytes. */
export function headerBlock(method: string, path: string, headers: Record<string, string> = {}): Buffer {
  const all = { ":method": method, ":scheme": "http", ":authority": "x", ":path": path, ...headers };
  const literal = (text: string) => [text.length, ...Buffer.from(text)];
  return Buffer.from(Object.entries(all).flatMap(([name, value]) => [0, ...literal(name), ...literal(value)]));
}

/** With `isDeaf` it grants the server no window, so that no reply's body can leave. */
export async function openRawHttp2(address: Address, { isDeaf = false } = {}) {
  const raw = await openRaw(address, "h2");
  raw.socket.write("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
  raw.socket.write(frame("settings", 0, 0, Buffer.from(isDeaf ? [0, 4, 0, 0, 0, 0] : [])));
  return raw;
}

/** The frames that `framesOf` gives for each of a connection's first `count` streams. */
export const onStreams = (count: number, framesOf: (stream: number) => Buffer[]): Buffer =>
  Buffer.concat(Array.from({ length: count }, (_, index) => framesOf(2 * index + 1)).flat());

export const cancel = (stream: number): Buffer => frame("reset", 0, stream, Buffer.from([0, 0, 0, 8]));
