import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import { expect } from "vitest";

export interface Arrival {
  /** The request target, as it stood in the request line. */
  path: string;
  id: string;
  headers: IncomingHttpHeaders;
  rawHeaders: string[];
  body: Buffer;
  text: string;
  at: number;
  /** What the receiver answered, if `answer` returned a status. */
  status?: number;
}

/** Returns a status, or nothing after taking over the response (or to hang). */
export type Answer = (arrival: Arrival, response: ServerResponse) => number | undefined | Promise<number | undefined>;

/** A webhook receiver on loopback. Assign to `answer` to change its behaviour. */
export async function startReceiver(answer: Answer = () => 200, host = "127.0.0.1") {
  const server = createServer({ keepAliveTimeout: 60_000 }, (request, response) => {
    const chunks: Buffer[] = [];
    request.on("data", (chunk) => chunks.push(chunk));
    request.on("end", async () => {
      const { url: path, headers, rawHeaders } = request;
      const body = Buffer.concat(chunks);
      const id = String(headers["webhook-id"]);
      const arrival: Arrival = { path, id, headers, rawHeaders, body, text: body.toString(), at: Date.now() };
      receiver.arrivals.push(arrival);
      receiver.open++;
      receiver.mostOpen = Math.max(receiver.mostOpen, receiver.open);
      response.on("close", () => receiver.open--);
      arrival.status = await receiver.answer(arrival, response);
      if (arrival.status) response.writeHead(arrival.status).end();
    });
  });
  server.on("connection", () => receiver.connections++);
  await once(server.listen({ port: 0, host, backlog: 4096 }), "listening");
  const { port } = server.address();

  const receiver = {
    server,
    port,
    url: `http://${host.includes(":") ? `[${host}]` : host}:${port}`,
    answer,
    arrivals: [] as Arrival[],
    connections: 0,
    /** Requests that have no answer yet, now and at most. */
    open: 0,
    mostOpen: 0,
    /** Waits until there are at least `count` arrivals, and returns all of them. */
    async awaitArrivals(count: number, timeout = 20_000) {
      await expect.poll(() => receiver.arrivals.length, { timeout, interval: 10 }).toBeGreaterThanOrEqual(count);
      return receiver.arrivals;
    },
    close() {
      server.close().closeAllConnections();
    },
  };
  return receiver;
}

export type Receiver = Awaited<ReturnType<typeof startReceiver>>;
