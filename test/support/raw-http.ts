// Requests that `fetch` and the stock clients would not send.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import { buffer } from "node:stream/consumers";

/** Sends only the given headers. With no `content-length` among them, the body goes chunked. */
export async function http1Post(url: string, headers: Record<string, string | number>, body: string | Buffer) {
  const request = http.request(url, { method: "POST", headers: { connection: "keep-alive", ...headers } });
  request.write(body);
  request.end();
  const [response] = await once(request, "response");
  const text = (await buffer(response)).toString();
  request.on("error", () => {}).destroy();
  return { status: response.statusCode, headers: response.headers, text };
}

/** One request on a connection of its own. Its trailers are among the `headers`. */
export async function http2Request(url: string, headers: Record<string, string>, body?: string | Buffer, options = {}) {
  const { origin, pathname, search } = new URL(url);
  const session = http2.connect(origin, options);
  try {
    await once(session, "connect");
    const stream = session.request({ ":method": body ? "POST" : "GET", ":path": pathname + search, ...headers });
    const received = {};
    stream.on("response", (some) => Object.assign(received, some));
    stream.on("trailers", (some) => Object.assign(received, some));
    const text = (await buffer(stream.end(body))).toString();
    return { status: received[":status"], headers: received, text, alpn: session.alpnProtocol };
  } finally {
    session.destroy();
  }
}

/** A message in the framing of gRPC and gRPC-Web. */
export function envelope(message: Uint8Array, flags = 0): Buffer {
  const head = Buffer.from([flags, 0, 0, 0, 0]);
  head.writeUInt32BE(message.length, 1);
  return Buffer.concat([head, message]);
}
