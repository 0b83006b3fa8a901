import { createHmac, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";

export interface Arrival {
  path: string;
  id: string;
  attempt: number;
  body: string;
  isVerified: boolean;
  status: number;
}

export interface Receiver {
  url: string;
  arrivals: Arrival[];
  /** Serves a path: requests are verified with `secret`, and answered with the status that `answer` gives. */
  route(path: string, secret: string, answer: (arrival: Omit<Arrival, "status">) => number): void;
  close(): void;
}

/** Written from the Standard Webhooks specification, apart from the code that signs. */
function verifies({ headers }: IncomingMessage, body: Buffer, secret: string): boolean {
  const key = Buffer.from(secret.replace("whsec_", ""), "base64");
  const signed = `${headers["webhook-id"]}.${headers["webhook-timestamp"]}.`;
  const expected = Buffer.from(`v1,${createHmac("sha256", key).update(signed).update(body).digest("base64")}`);
  return String(headers["webhook-signature"])
    .split(" ")
    .some((given) => given.length === expected.length && timingSafeEqual(Buffer.from(given), expected));
}

export async function startReceiver(): Promise<Receiver> {
  const routes = new Map<string, { secret: string; answer: Parameters<Receiver["route"]>[2] }>();
  const arrivals: Arrival[] = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request);
    const path = request.url ?? "";
    const route = routes.get(path);
    const arrival = {
      path,
      id: String(request.headers["webhook-id"]),
      attempt: Number(request.headers["hookwright-attempt"]),
      body: body.toString(),
      isVerified: route !== undefined && verifies(request, body, route.secret),
    };
    const status = route && arrival.isVerified ? route.answer(arrival) : 401;
    arrivals.push({ ...arrival, status });
    response.writeHead(status).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    arrivals,
    route: (path, secret, answer) => void routes.set(path, { secret, answer }),
    close: () => server.close().closeAllConnections(),
  };
}
