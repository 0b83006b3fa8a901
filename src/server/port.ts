// One port for HTTP/1.1 and HTTP/2: by ALPN with a certificate, and by a connection's first bytes without.
import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import { describeError, StartupError } from "../base/errors.js";
import { waitAtMost } from "../base/timing.js";
import { BODY_TIMEOUT_MS } from "./body-reader.js";
import type { HttpHandler } from "./http.js";
import { sniff } from "./protocol-sniffer.js";

const MAX_CONNECTIONS = 10_000;
const MAX_STREAMS = 256;
/** Longer than the usual load balancer's, so that it is never we who close a connection that it is about to use. */
const KEEP_ALIVE_MS = 75_000;
const IDLE_SESSION_MS = 300_000;

export interface PortOptions {
  host: string;
  port: number;
  tls?: { cert: Buffer; key: Buffer };
}

export interface Port {
  url: string;
  /** Gives requests under way `graceMs` to finish, then closes every connection. */
  close(graceMs: number): Promise<void>;
}

const HTTP1_TIMES = { headersTimeout: 10_000, requestTimeout: BODY_TIMEOUT_MS, keepAliveTimeout: KEEP_ALIVE_MS };
const HTTP2_OPTIONS = { settings: { maxConcurrentStreams: MAX_STREAMS }, maxSessionMemory: 64 };

function createCleartextServers(handler: HttpHandler) {
  const h2 = http2.createServer(HTTP2_OPTIONS, handler);
  // The HTTP/1.1 server is the one that listens, since only then does it enforce its timeouts.
  const listener = http.createServer({ ...HTTP1_TIMES, connectionsCheckingInterval: 2000 }, handler);
  const [serveHttp1] = listener.listeners("connection");
  listener.removeAllListeners("connection").on("connection", (socket: Socket) => {
    sniff(socket, (protocol) => {
      if (protocol === "http2") return void h2.emit("connection", Object.assign(socket, { allowHalfOpen: false }));
      serveHttp1?.call(listener, socket);
      socket.resume();
    });
  });
  return { listener, h2 };
}

function createTlsServers(tls: PortOptions["tls"], handler: HttpHandler) {
  const options = { ...HTTP2_OPTIONS, ...tls, allowHTTP1: true, handshakeTimeout: HTTP1_TIMES.headersTimeout };
  try {
    const h2 = Object.assign(http2.createSecureServer(options, handler), HTTP1_TIMES);
    return { listener: h2, h2 };
  } catch (error) {
    throw new StartupError(`HOOKWRIGHT_TLS_CERT and HOOKWRIGHT_TLS_KEY are not a usable pair: ${describeError(error)}`);
  }
}

export async function openPort({ host, port, tls }: PortOptions, handler: HttpHandler): Promise<Port> {
  const sockets = new Set<Socket>();
  const sessions = new Set<http2.ServerHttp2Session>();
  let underWay = 0;
  let onDrained: (() => void) | undefined;

  function onFinished(): void {
    if (--underWay === 0) onDrained?.();
  }

  const counting: HttpHandler = (request, response) => {
    underWay++;
    response.once("close", onFinished);
    handler(request, response);
  };
  const { listener, h2 } = tls ? createTlsServers(tls, counting) : createCleartextServers(counting);
  listener.maxConnections = MAX_CONNECTIONS;
  listener.on("connection", (socket: Socket) => sockets.add(socket.once("close", () => sockets.delete(socket))));
  h2.on("session", (session) => {
    sessions.add(session.once("close", () => sessions.delete(session)));
    session.setTimeout(IDLE_SESSION_MS, () => session.close());
  });

  try {
    await once(listener.listen({ host, port, backlog: 4096 }), "listening");
  } catch (error) {
    throw new StartupError(
      `cannot listen on ${host}:${port} (${describeError(error)}): change HOOKWRIGHT_HOST or HOOKWRIGHT_PORT`,
    );
  }

  return {
    url: `${tls ? "https" : "http"}://${host.includes(":") ? `[${host}]` : host}:${(listener.address() as AddressInfo).port}`,
    async close(graceMs) {
      listener.close();
      for (const session of sessions) session.close();
      if (underWay > 0)
        await waitAtMost(
          graceMs,
          new Promise<void>((resolve) => {
            onDrained = resolve;
          }),
        );
      // A turn of the loop lets the last replies and GOAWAY frames leave.
      await new Promise(setImmediate);
      for (const socket of sockets) socket.destroy();
    },
  };
}
