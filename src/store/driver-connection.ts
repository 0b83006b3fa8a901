// Mends a fault of the MongoDB driver. When a socket does not take a command at once, the driver waits for "drain" or
// "error". A socket that MongoDB has closed, or that has timed out, emits neither, so the command never ends, and nor
// does any that is queued behind it. test/faults/mongodb-sockets.test.ts shows whether a later driver still needs this.
import type { Socket } from "node:net";
import "mongodb";
// @ts-expect-error The driver has no types for its inner modules.
import { Connection } from "mongodb/lib/cmap/connection.js";

class ConnectionThatEndsItsWrites extends Connection {
  constructor(socket: Socket, options: unknown) {
    super(socket, options);
    // The driver has noted the close by now, and throws its network error as soon as a write is done.
    socket.once("close", () => {
      socket.write = () => true;
      socket.emit("drain");
    });
  }
}

/** Options for a `MongoClient`. Its pools and its monitors both follow them. */
export const MENDED_CONNECTIONS: object = { connectionType: ConnectionThatEndsItsWrites };
