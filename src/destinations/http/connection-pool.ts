// Keeps sockets alive between attempts. Each carries one request at a time.
import type { Socket } from "node:net";
import { createRation } from "../../base/ration.js";
import type { Dial, TlsIdentity } from "../../net/dialer.js";

const MAX_IDLE = 2048;
const IDLE_MS = 15_000;
/** We hang up this long before a server that has said when it will. */
const IDLE_MARGIN_MS = 2000;
/** A TLS handshake costs a millisecond or two. */
const DIALS_PER_ROUND = 24;

export interface Way {
  origin: string;
  identity?: TlsIdentity;
  /** Whose turn a new connection is made in. */
  project: string;
}

export interface SocketUser {
  onData(data: Buffer): void;
  /** The socket has ended or failed. */
  onClose(error?: Error): void;
}

export class Connection {
  user?: SocketUser;
  idleUntil = 0;

  /** Connections with one `key` can stand in for each other. */
  constructor(
    readonly socket: Socket,
    readonly key: string,
    onUnusable: (connection: Connection) => void,
  ) {
    const onClose = (error?: Error): void => (this.user ? this.user.onClose(error) : onUnusable(this));
    socket.on("data", (data: Buffer) => (this.user ? this.user.onData(data) : onUnusable(this)));
    socket
      .on("error", onClose)
      .on("end", onClose)
      .on("close", () => onClose())
      .resume();
  }
}

const keyOf = ({ origin, identity }: Way): string => (identity ? `${origin} ${identity.id}` : origin);

export type ConnectionPool = ReturnType<typeof createConnectionPool>;

export function createConnectionPool(dial: Dial) {
  const idleByKey = new Map<string, Connection[]>();
  /** The longest idle first. */
  const idle = new Set<Connection>();
  const ration = createRation(DIALS_PER_ROUND);
  let expiry: NodeJS.Timeout | undefined;

  function discard(connection: Connection): void {
    connection.user = undefined;
    connection.socket.destroy();
    if (!idle.delete(connection)) return;
    const others = (idleByKey.get(connection.key) ?? []).filter((other) => other !== connection);
    if (others.length > 0) idleByKey.set(connection.key, others);
    else idleByKey.delete(connection.key);
  }

  function expire(): void {
    const now = performance.now();
    for (const connection of idle) if (connection.idleUntil <= now) discard(connection);
    expiry = idle.size > 0 ? setTimeout(expire, 500).unref() : undefined;
  }

  return {
    discard,

    /** The signal destroys the socket, during the connect or at any later time. */
    async open(way: Way, signal: AbortSignal): Promise<Connection> {
      await new Promise<void>((resume) => ration(way.project, resume));
      signal.throwIfAborted();
      return new Connection(await dial(new URL(way.origin), way.identity, signal, way.project), keyOf(way), discard);
    },

    /** The most recently used, so that the spare ones time out. */
    takeIdle(way: Way): Connection | undefined {
      const key = keyOf(way);
      const connections = idleByKey.get(key);
      const connection = connections?.pop();
      if (connections?.length === 0) idleByKey.delete(key);
      if (connection) idle.delete(connection);
      return connection;
    },

    /** When the pool is full the longest idle gives way, so a flood cannot keep others from reusing theirs. */
    giveBack(connection: Connection, keepAliveSeconds = Number.POSITIVE_INFINITY): void {
      const idleMs = Math.min(IDLE_MS, keepAliveSeconds * 1000 - IDLE_MARGIN_MS);
      if (idleMs <= 0) {
        discard(connection);
        return;
      }
      if (idle.size >= MAX_IDLE) discard(idle.values().next().value as Connection);
      connection.user = undefined;
      connection.idleUntil = performance.now() + idleMs;
      idle.add(connection);
      const connections = idleByKey.get(connection.key);
      if (connections) connections.push(connection);
      else idleByKey.set(connection.key, [connection]);
      if (!expiry) expiry = setTimeout(expire, 500).unref();
    },

    close(): void {
      for (const connection of idle) discard(connection);
    },
  };
}
