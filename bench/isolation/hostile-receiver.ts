// Receivers for the hostile project, and the ways in which they misbehave.
import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { Defer } from "../service.js";
import type { Outcome } from "./load.js";

/** What a receiver does once it has read a request. `number` counts its requests from 1. */
export type Manner = (response: ServerResponse, number: number) => void;

export interface HostileReceiver {
  /** Any path may follow. */
  url: string;
  /** How many requests it got. It is wrong if none came, since the load then tested nothing. */
  outcome(): Outcome;
}

export async function startHostileReceiver(manner: Manner, defer: Defer): Promise<HostileReceiver> {
  let requests = 0;
  const server = createServer({ keepAliveTimeout: 60_000 }, (request, response) => {
    request.on("end", () => manner(response, ++requests)).resume();
  });
  await once(server.listen({ host: "127.0.0.1", port: 0, backlog: 4096 }), "listening");
  defer(() => server.close().closeAllConnections());
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    outcome: () => ({ summary: `${requests} requests received`, isWrong: requests === 0 }),
  };
}

export const healthy: Manner = (response) => response.end();
export const failing: Manner = (response) => response.writeHead(500).end();
export const hanging: Manner = () => {};

/** Short, empty headers, of about 10 bytes each. */
export function withHeaders(status: number, count: number): Manner {
  const headers = Array.from({ length: count }, (_, index) => `h${index}: \r\n`).join("");
  const answer = Buffer.from(`HTTP/1.1 ${status} Hostile\r\n${headers}connection: close\r\ncontent-length: 0\r\n\r\n`);
  return (response) => response.socket?.end(answer);
}

const CHUNK = Buffer.alloc(64 * 1024, "x");

/** A body that goes on as fast, and for as long, as the sender reads. */
export const endless: Manner = (response) => {
  const writeMore = (error?: Error | null): void => {
    if (!error && !response.destroyed) response.write(CHUNK, (failure) => setImmediate(writeMore, failure));
  };
  writeMore();
};

/** A body of five bytes a second, which never ends. */
export const dripping: Manner = (response) => {
  const timer = setInterval(() => response.write("x"), 200);
  response.on("close", () => clearInterval(timer));
};
