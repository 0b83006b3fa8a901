// Keeps watch over a port's connections, so that no client can hold sockets or memory by doing nothing.
// One sweep a second serves them all, and a request costs no timer.
import type { ServerHttp2Session } from "node:http2";
import type { Socket } from "node:net";
import type { Writable } from "node:stream";
import { LIMITS } from "../../base/limits.js";
import { EACH_SECOND, type HttpResponse } from "./http.js";
import { REQUEST_OVERHEAD_BYTES } from "./request-room.js";

export interface Connection {
  socket: Socket;
  session?: ServerHttp2Session;
  /** The replies under way, each with the seconds that it has waited for its client. */
  replies: Map<HttpResponse, number>;
  /** How much longer it may have no request under way. */
  idleSecondsLeft: number;
  onReplyClosed(this: HttpResponse): void;
}

/** Returns the memory that a reply holds because its client does not read it, or does not end its request. */
function checkReply(response: HttpResponse, { replies }: Connection): number {
  const outlet: Writable = "stream" in response ? response.stream : response;
  const unread = outlet.writableLength;
  const isWaiting = unread > 0 || outlet.writableEnded;
  const waited = isWaiting ? (replies.get(response) ?? 0) + 1 : 0;
  replies.set(response, waited);
  if (!isWaiting) return 0;
  if (waited === 1) outlet.once("drain", () => replies.has(response) && replies.set(response, 0));
  if (unread === 0 && waited > LIMITS.silenceSeconds) outlet.destroy();
  else if (waited > LIMITS.unreadSeconds) outlet.destroy(new Error("the client does not read its reply"));
  return unread + REQUEST_OVERHEAD_BYTES;
}

function checkIdle(connection: Connection): void {
  const left = --connection.idleSecondsLeft;
  // HTTP/2 is told first, with a GOAWAY, which by itself would wait for the client to hang up.
  if (left === 0) connection.session?.close();
  if (left < 0) connection.socket.destroy();
}

export function watchConnections(maxConnections: number) {
  const all = new Set<Connection>();
  let underWay = 0;
  let onDrained: (() => void) | undefined;

  function drop(connection: Connection): void {
    all.delete(connection);
    connection.socket.destroy();
  }

  function sweep(): void {
    const holders: [bytes: number, connection: Connection][] = [];
    for (const connection of all) {
      if (connection.replies.size === 0) checkIdle(connection);
      let bytes = 0;
      for (const response of connection.replies.keys()) {
        bytes += checkReply(response, connection);
        response.req.emit(EACH_SECOND);
      }
      if (bytes > 0) holders.push([bytes, connection]);
    }
    let held = 0;
    for (const [bytes, connection] of holders.sort(([a], [b]) => a - b)) {
      held += bytes;
      if (held > LIMITS.unreadBytes) drop(connection);
    }
  }
  const timer = setInterval(sweep, 1000).unref();

  /** Of those with no request under way. */
  function oldestIdle(): Connection | undefined {
    for (const connection of all) if (connection.replies.size === 0) return connection;
    return undefined;
  }

  return {
    /** When the port is full an idle connection gives way. If none is idle, the new one is dropped. */
    accept(socket: Socket): Connection | undefined {
      if (all.size >= maxConnections) {
        const idle = oldestIdle();
        if (!idle) return void socket.destroy();
        drop(idle);
      }
      const replies = new Map<HttpResponse, number>();
      const connection: Connection = {
        socket,
        replies,
        idleSecondsLeft: LIMITS.silenceSeconds,
        onReplyClosed() {
          if (replies.delete(this) && --underWay === 0) onDrained?.();
        },
      };
      all.add(connection);
      socket.once("close", () => {
        all.delete(connection);
        // Node never closes the replies to pipelined requests whose turn has not come.
        for (const response of replies.keys()) if (!("stream" in response || response.socket)) response.emit("close");
      });
      return connection;
    },

    /** Notes a request. Returns false, and drops the connection, if it has too many under way. */
    begin(connection: Connection, response: HttpResponse): boolean {
      // HTTP/2 keeps its own count.
      if (!connection.session && connection.replies.size >= LIMITS.requestsPerConnection) drop(connection);
      if (connection.socket.destroyed) return false;
      underWay++;
      connection.idleSecondsLeft = LIMITS.idleSeconds;
      connection.replies.set(response, 0);
      response.on("close", connection.onReplyClosed);
      return true;
    },

    /** Tells HTTP/2 clients to go, and resolves once no request is under way. */
    drain(): Promise<void> {
      for (const { session } of all) session?.close();
      return new Promise((resolve) => {
        onDrained = resolve;
        if (underWay === 0) resolve();
      });
    },

    close(): void {
      clearInterval(timer);
      for (const connection of all) drop(connection);
    },
  };
}
