// Keeps watch over a port's connections, so that no client can hold sockets or memory by doing nothing.
// One sweep a second serves them all, and a request costs no timer.
import type { ServerHttp2Session } from "node:http2";
import type { Socket } from "node:net";
import type { Writable } from "node:stream";
import { groupBy } from "../../base/grouping.js";
import { LIMITS, MIB } from "../../base/limits.js";
import { ACCOUNT, type Account, EACH_SECOND, type HttpResponse } from "./http.js";
import { REQUEST_OVERHEAD_BYTES } from "./request-room.js";
import { type Holder, holdersToCut } from "./unread-replies.js";

/** Unread replies are also weighed whenever this much has been written, since a second's worth can be a gigabyte. */
const WEIGH_EVERY_BYTES = 4 * MIB;
const NOBODY = "";

export interface Connection {
  socket: Socket;
  session?: ServerHttp2Session;
  /** Of its latest request that had one. */
  tenant: string;
  /** Those under way. */
  replies: Map<HttpResponse, Reply>;
  /** How much longer it may have no request under way. */
  idleSecondsLeft: number;
  onReplyClosed(this: HttpResponse): void;
}

class Reply implements Account {
  tenant = NOBODY;
  /** For its client. */
  waitedSeconds = 0;
  keptBytes = 0;

  constructor(
    private readonly connection: Connection,
    private readonly onWrite: (bytes: number) => void,
  ) {}

  belongTo(tenant: string): void {
    this.tenant = this.connection.tenant = tenant;
  }

  willWrite(bytes: number, isKept = false): void {
    this.keptBytes = isKept ? bytes : 0;
    this.onWrite(bytes);
  }
}

const outletOf = (response: HttpResponse): Writable => ("stream" in response ? response.stream : response);

/** Its client does not read it, or does not end its request. */
const isWaiting = (outlet: Writable): boolean => outlet.writableLength > 0 || outlet.writableEnded;

const cutOff = (outlet: Writable): unknown => outlet.destroy(new Error("the client does not read its reply"));

function checkReply(outlet: Writable, reply: Reply): void {
  reply.waitedSeconds = isWaiting(outlet) ? reply.waitedSeconds + 1 : 0;
  if (reply.waitedSeconds === 1) outlet.once("drain", () => Object.assign(reply, { waitedSeconds: 0 }));
  if (outlet.writableLength === 0 && reply.waitedSeconds > LIMITS.silenceSeconds) outlet.destroy();
  else if (reply.waitedSeconds > LIMITS.unreadSeconds) cutOff(outlet);
}

function holdersOn({ replies, session, socket, tenant }: Connection): Holder[] {
  const holders: Holder[] = [];
  for (const [response, reply] of socket.destroyed ? [] : replies) {
    const outlet = outletOf(response);
    if (outlet.destroyed || !isWaiting(outlet)) continue;
    const bytes = outlet.writableLength + reply.keptBytes + REQUEST_OVERHEAD_BYTES;
    holders.push({ tenant: reply.tenant, bytes, isStalled: reply.waitedSeconds > 0, cut: () => cutOff(outlet) });
  }
  if (session || !holders[0]) return holders;
  // Pipelined replies can only go together.
  const bytes = holders.reduce((sum, holder) => sum + holder.bytes, 0);
  return [{ tenant, bytes, isStalled: holders[0].isStalled, cut: () => socket.destroy() }];
}

/**
 * The connection that makes room for a new one: the oldest idle one of the tenant that has the most. A tenant that has
 * over half of all loses a busy one if it must.
 */
function givingWay(all: Set<Connection>): Connection | undefined {
  const mostFirst = [...groupBy(all, ({ tenant }) => tenant)].sort(([, a], [, b]) => b.length - a.length);
  for (const [tenant, own] of mostFirst) {
    const idle = own.find(({ replies }) => replies.size === 0);
    if (idle || (tenant !== NOBODY && own.length > all.size / 2)) return idle ?? own[0];
  }
  return undefined;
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
  let writtenBytes = 0;
  let onDrained: (() => void) | undefined;

  function drop(connection: Connection): void {
    all.delete(connection);
    connection.socket.destroy();
  }

  function weighUnread(): void {
    writtenBytes = 0;
    const holders: Holder[] = [];
    for (const connection of all) if (connection.replies.size > 0) holders.push(...holdersOn(connection));
    for (const { cut } of holdersToCut(holders)) cut();
  }

  function onWrite(bytes: number): void {
    if (writtenBytes < WEIGH_EVERY_BYTES && writtenBytes + bytes >= WEIGH_EVERY_BYTES) setImmediate(weighUnread);
    writtenBytes += bytes;
  }

  function sweep(): void {
    for (const connection of all) {
      if (connection.replies.size === 0) checkIdle(connection);
      for (const [response, reply] of connection.replies) {
        checkReply(outletOf(response), reply);
        response.req.emit(EACH_SECOND);
      }
    }
    weighUnread();
  }
  const timer = setInterval(sweep, 1000).unref();

  return {
    /** When the port is full a connection gives way. If none must, the new one is dropped. */
    accept(socket: Socket): Connection | undefined {
      if (all.size >= maxConnections) {
        const old = givingWay(all);
        if (!old) return void socket.destroy();
        drop(old);
      }
      const replies = new Map<HttpResponse, Reply>();
      const connection: Connection = {
        socket,
        tenant: NOBODY,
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
      const reply = new Reply(connection, onWrite);
      (response.req as { [ACCOUNT]?: Account })[ACCOUNT] = reply;
      connection.replies.set(response, reply);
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
