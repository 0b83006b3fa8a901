import { once } from "node:events";
import * as http from "node:http";
import * as http2 from "node:http2";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

function forwardHttp1(target: string, request, body: Buffer, response, drop?: () => void) {
  const options = { method: request.method, headers: request.headers, agent: false };
  const upstream = http.request(target + request.url, options, (reply) => {
    if (drop) return reply.resume().on("end", drop);
    response.writeHead(reply.statusCode, reply.headers).flushHeaders();
    reply.pipe(response);
  });
  response.on("close", () => upstream.destroy());
  upstream.on("error", () => response.destroy()).end(body);
}

function forwardHttp2(target: string, request, body: Buffer, response, drop?: () => void) {
  const session = http2.connect(target).on("error", () => response.destroy());
  const upstream = session.request(request.headers).on("error", () => response.destroy());
  response.on("close", () => session.destroy());
  upstream.end(body);
  if (drop) return upstream.resume().on("end", drop);
  upstream.on("trailers", (trailers) => response.addTrailers({ ...trailers }));
  upstream.on("response", ({ ":status": status, ...headers }) => upstream.pipe(response.writeHead(status, headers)));
}

function refuse(response, grpc: boolean) {
  const headers = { "retry-after": "1", "content-type": grpc ? "application/grpc" : "application/json" };
  if (grpc) return response.stream.respond({ ...headers, "grpc-status": "8" }, { endStream: true });
  response.writeHead(429, headers).end(JSON.stringify({ code: "resource_exhausted", message: "Slow down" }));
}

/**
 * A proxy (HTTP/1.1, or h2c for gRPC) that ends with the running test. It answers the first publish that names
 * `scenario.limited` with a 429. The first that names `scenario.dropped` is stored, but its connection is cut.
 * Requests must not be compressed.
 */
export async function startFaultyProxy(target: string, grpc = false) {
  const times = { limited: [] as number[], dropped: [] as number[] };
  const sockets = new Set();
  const server = (grpc ? http2 : http).createServer(async (request, response) => {
    const body = await buffer(request).catch(() => Buffer.alloc(0));
    const fault = request.url.includes("/Publish") && Object.keys(times).find((f) => body.includes(`scenario.${f}`));
    const isFirst = fault && times[fault].push(Date.now()) === 1;
    if (isFirst && fault === "limited") return refuse(response, grpc);
    const cut = () => {
      for (const socket of sockets) if (socket.remotePort === request.socket.remotePort) return socket.destroy();
    };
    (grpc ? forwardHttp2 : forwardHttp1)(target, request, body, response, isFirst ? cut : undefined);
  });
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, times };
}
