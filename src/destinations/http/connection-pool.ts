// A pool of undici clients with one socket each. Unlike undici's own pool, it lets an attempt give up its socket at
// any stage, and tells it whether the socket had been used before.
import type { Socket } from "node:net";
import { Client } from "undici";
import { KIB } from "../../base/limits.js";
import type { Dial, TlsIdentity } from "../../net/dialer.js";

const MAX_IDLE = 2048;
const IDLE_MS = 15_000;
const CONTINUE = "HTTP/1.1 100";

export interface Way {
  origin: string;
  identity?: TlsIdentity;
}

const keyOf = ({ origin, identity }: Way): string => (identity ? `${origin} ${identity.id}` : origin);

export interface Connection {
  /** Connections with one key can stand in for each other. */
  key: string;
  client: Client;
  /** How often it has opened a socket. */
  dials: number;
  destroy(): void;
}

/**
 * Some servers send `100 Continue` unasked. undici fails on that but skips other interim answers, so it is shown a
 * 102. On a paused socket a `data` listener sees each chunk just before the caller of `read` does.
 */
function toleratingContinue(socket: Socket): Socket {
  return socket.pause().on("data", (chunk: Buffer) => {
    if (chunk.toString("latin1", 0, CONTINUE.length) === CONTINUE) chunk.write("2", CONTINUE.length - 1);
  });
}

export type ConnectionPool = ReturnType<typeof createConnectionPool>;

export function createConnectionPool(dial: Dial) {
  const idle = new Map<string, Connection[]>();
  let idleCount = 0;

  function removeIdle(key: string, index: number): Connection | undefined {
    const connections = idle.get(key);
    if (!connections || index < 0) return undefined;
    const [connection] = connections.splice(index, 1);
    if (connections.length === 0) idle.delete(key);
    idleCount--;
    return connection;
  }

  function open(way: Way): Connection {
    const { origin, identity } = way;
    const key = keyOf(way);
    let dialing: AbortController | undefined;
    const client = new Client(origin, {
      headersTimeout: 0,
      bodyTimeout: 0,
      keepAliveTimeout: IDLE_MS,
      keepAliveMaxTimeout: IDLE_MS,
      maxHeaderSize: 256 * KIB,
      connect(_options, done) {
        connection.dials++;
        dialing = new AbortController();
        dial(new URL(origin), identity, dialing.signal).then(
          (socket) => done(null, toleratingContinue(socket)),
          (error) => done(error, null),
        );
      },
    });
    const connection: Connection = {
      key,
      client,
      dials: 0,
      destroy() {
        client.destroy(null, () => {});
        dialing?.abort();
      },
    };
    client.on("disconnect", () => removeIdle(key, idle.get(key)?.indexOf(connection) ?? -1)?.destroy());
    return connection;
  }

  return {
    open,
    /** The most recently used, so that the spare ones time out. */
    take(way: Way): Connection {
      const key = keyOf(way);
      return removeIdle(key, (idle.get(key)?.length ?? 0) - 1) ?? open(way);
    },
    giveBack(connection: Connection): void {
      if (idleCount >= MAX_IDLE) {
        connection.destroy();
        return;
      }
      const connections = idle.get(connection.key);
      if (connections) connections.push(connection);
      else idle.set(connection.key, [connection]);
      idleCount++;
    },
    close(): void {
      for (const connection of [...idle.values()].flat()) connection.destroy();
    },
  };
}
