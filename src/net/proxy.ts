import { request } from "node:http";
import type { Socket } from "node:net";
import { unescape as percentDecode } from "node:querystring";

/** Asks a proxy, over an open socket, for a tunnel to `host:port`. The socket then leads there. */
export function openTunnel(socket: Socket, proxy: URL, authority: string, signal: AbortSignal): Promise<Socket> {
  const credentials = Buffer.from(`${percentDecode(proxy.username)}:${percentDecode(proxy.password)}`).toString(
    "base64",
  );
  const headers = { host: authority, ...(proxy.username && { "proxy-authorization": `Basic ${credentials}` }) };
  return new Promise((resolve, reject) => {
    request({ method: "CONNECT", path: authority, headers, signal, createConnection: () => socket })
      .on("connect", ({ statusCode }, tunnel) => {
        if (statusCode === 200) resolve(tunnel);
        else reject(new Error(`the proxy answered ${statusCode}`));
      })
      .on("error", reject)
      .end();
  });
}
