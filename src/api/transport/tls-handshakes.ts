import type { Socket } from "node:net";
import { createServer, type Server } from "node:tls";
import { describeError, StartupError } from "../../base/errors.js";
import type { Protocol } from "./protocol-sniffer.js";

export interface Certificate {
  cert: Buffer;
  key: Buffer;
}

type OnSecure = (protocol: Protocol, secure: Socket) => void;

/** The same for a socket and for the TLS socket around it. */
const nameOf = (socket: Socket): string => `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;

/** Returns a function that runs a socket's handshake, and says what ALPN chose. A failed one drops the socket. */
export function createHandshakes(certificate: Certificate): (socket: Socket, onSecure: OnSecure) => void {
  const waiting = new Map<string, OnSecure>();
  let server: Server;
  try {
    server = createServer({ ...certificate, ALPNProtocols: ["h2", "http/1.1"] });
  } catch (error) {
    throw new StartupError(`HOOKWRIGHT_TLS_CERT and HOOKWRIGHT_TLS_KEY are not a usable pair: ${describeError(error)}`);
  }
  server.on("tlsClientError", (_error, secure) => secure.destroy());
  server.on("secureConnection", (secure) => {
    const onSecure = waiting.get(nameOf(secure));
    if (onSecure) onSecure(secure.alpnProtocol === "h2" ? "http2" : "http1", secure);
    else secure.destroy();
  });

  return (socket, onSecure) => {
    const name = nameOf(socket);
    waiting.set(name, onSecure);
    socket.once("close", () => waiting.get(name) === onSecure && waiting.delete(name));
    server.emit("connection", Object.assign(socket, { allowHalfOpen: false }));
  };
}
