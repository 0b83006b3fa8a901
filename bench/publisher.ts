import { connect, type Socket } from "node:net";
import { EVENT_TYPE } from "./payload.js";

const REPLY_TIMEOUT_MS = 60_000;

/** A service on loopback. */
export interface Target {
  port: number;
  /** One for each project. Events take them in turn. */
  apiKeys: string[];
  /** If set, payloads are posted there one by one, in place of events. */
  hookPath?: string;
}

/** What events carry besides their payload. */
export interface EventShape {
  isIdempotent?: boolean;
  orderKeys?: number;
  /** How many types take turns in each project, each with an endpoint of its own. */
  types?: number;
  /** How many applications take turns, each with an endpoint of its own. */
  applications?: number;
}

/** One connection, with one request at a time. */
export interface Publisher {
  /** Resolves to the reason for each refused event, at that event's index. Rejects if the connection is lost. */
  publish(serials: number[]): Promise<(string | undefined)[]>;
  close(): void;
}

export const typeOf = (index: number): string => (index === 0 ? EVENT_TYPE : `${EVENT_TYPE}${index}`);

/** An application's external id. */
export const applicationOf = (index: number): string => `customer-${index}`;

/** A connection on which one reply at a time is awaited. */
export function openLine<Reply>(port: number) {
  const socket: Socket = connect({ host: "127.0.0.1", port }).setNoDelay();
  let pending: { resolve(reply: Reply): void; reject(error: Error): void } | undefined;
  let failure = new Error("the service closed a publisher's connection");
  socket.setTimeout(REPLY_TIMEOUT_MS, () => socket.destroy(new Error("a publish was not answered")));
  socket.on("error", (error) => {
    failure = error;
  });
  socket.on("close", () => pending?.reject(failure));
  return {
    socket,
    answer: (reply: Reply) => pending?.resolve(reply),
    ask(request: string | Buffer): Promise<Reply> {
      if (socket.destroyed) throw failure;
      socket.write(request, "latin1");
      return new Promise((resolve, reject) => {
        pending = { resolve, reject };
      });
    },
  };
}
