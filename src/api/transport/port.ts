// One port for HTTP/1.1 and HTTP/2: by ALPN with a certificate, and by a connection's first bytes without.

import { once } from "node:events";
import http from "node:http";
import http2 from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import { Code } from "@connectrpc/connect";
import { ApiError, describeError, StartupError } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { noteAcceptedConnection } from "../../base/rounds.js";
import { waitAtMost } from "../../base/timing.js";
import { type Connection, watchConnections } from "./connections.js";
import type { HttpHandler } from "./http.js";
import { type Protocol, sniff } from "./protocol-sniffer.js";
import { sendError } from "./rest/rest-error.js";
import { type Certificate, createHandshakes } from "./tls-handshakes.js";

export interface PortOptions {
  host: string;
  port: number;
  tls?: Certificate;
  maxConnections?: number;
}

export interface Port {
  url: string;
  /** Gives requests under way `graceMs` to finish, then closes every connection. */
  close(graceMs: number): Promise<void>;
}

const HTTP1_OPTIONS: http.ServerOptions = {
  maxHeaderSize: LIMITS.requestHeaderBytes,
  headersTimeout: LIMITS.silenceSeconds * 1000,
  // Also for the rest of a body whose request has been refused.
  requestTimeout: (LIMITS.silenceSeconds + LIMITS.bodySeconds) * 1000,
  connectionsCheckingInterval: 1000,
  // Longer than the usual load balancer's, so that it is never we who close a connection that it is about to use.
  keepAliveTimeout: 75_000,
  // TCP's own probes find the client of a quiet stream that vanished without a word.
  keepAlive: true,
  keepAliveInitialDelay: 30_000,
};

const HTTP2_OPTIONS: http2.ServerOptions = {
  // Headers far over the limit reset their stream unread. Those a little over it get an answer that says why.
  settings: { maxConcurrentStreams: LIMITS.requestsPerConnection, maxHeaderListSize: 2 * LIMITS.requestHeaderBytes },
  maxSessionMemory: 64,
};

function hasTooLargeHeaders({ rawHeaders }: http2.Http2ServerRequest): boolean {
  let bytes = 0;
  for (const text of rawHeaders) bytes += text.length;
  return bytes > LIMITS.requestHeaderBytes;
}

function headersTooLarge(): ApiError {
  const message = `the request's headers are larger than the limit of ${LIMITS.requestHeaderBytes} bytes`;
  return new ApiError(Code.InvalidArgument, message, { httpStatus: 431 });
}

export async function openPort(options: PortOptions, handler: HttpHandler): Promise<Port> {
  const { host, port, tls, maxConnections = LIMITS.connections } = options;
  const shakeHands = tls && createHandshakes(tls);
  const connections = watchConnections(maxConnections);
  /** By the socket of HTTP/1.1, or the session of HTTP/2. */
  const carriers = new WeakMap<object, Connection>();

  const h2 = http2.createServer(HTTP2_OPTIONS, (request, response) => {
    const connection = carriers.get(request.stream.session as object);
    if (!connection || !connections.begin(connection, response)) return;
    if (hasTooLargeHeaders(request)) sendError(response, headersTooLarge());
    else handler(request, response);
  });
  // The HTTP/1.1 server is the one that listens, since only then does it enforce its timeouts.
  const listener = http.createServer(HTTP1_OPTIONS, (request, response) => {
    const connection = carriers.get(request.socket);
    if (connection && connections.begin(connection, response)) handler(request, response);
  });
  const [serveHttp1] = listener.listeners("connection");

  function serve(connection: Connection, protocol: Protocol, socket: Socket): void {
    socket.allowHalfOpen = protocol === "http1";
    if (protocol === "http1") {
      carriers.set(socket, connection);
      serveHttp1?.call(listener, socket);
      socket.resume();
      return;
    }
    h2.once("session", (session) => carriers.set(session, Object.assign(connection, { session })));
    h2.emit("connection", socket);
  }

  listener.removeAllListeners("connection").on("connection", (socket: Socket) => {
    noteAcceptedConnection();
    const connection = connections.accept(socket);
    if (!connection) return;
    if (shakeHands) shakeHands(socket, (protocol, secure) => serve(connection, protocol, secure));
    else sniff(socket, (protocol) => serve(connection, protocol, socket));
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
      await waitAtMost(graceMs, connections.drain());
      // A turn of the loop lets the last replies and GOAWAY frames leave.
      await new Promise(setImmediate);
      connections.close();
    },
  };
}
