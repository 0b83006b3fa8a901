import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { Defer } from "../../bench/service.js";
import { HOST } from "../stage/engine.js";

type Respond = (response: ServerResponse) => void;

export const accept: Respond = (response) => void response.end();

export type HostileReceiver = Awaited<ReturnType<typeof startHostileReceiver>>;

/** The hostile project's receiver. It accepts every request at once, except between `hold` and `release`. */
export async function startHostileReceiver(defer: Defer) {
  const deliveries = new Set<string>();
  const held: ServerResponse[] = [];
  let isHolding = false;

  const server = createServer({ keepAliveTimeout: 120_000 }, (request, response) => {
    deliveries.add(`${request.headers["webhook-id"]} ${request.url}`);
    request.resume().on("end", () => (isHolding ? held.push(response) : accept(response)));
  }).listen({ host: HOST, port: 0, backlog: 4096 });
  await once(server, "listening");
  defer(() => server.close().closeAllConnections());

  return {
    origin: `http://${HOST}:${(server.address() as AddressInfo).port}`,
    /** How many different ones have arrived. */
    deliveries: (): number => deliveries.size,
    held: (): number => held.length,
    hold(): void {
      isHolding = true;
    },
    /** Answers all that it holds in one moment. */
    release(respond: Respond): void {
      isHolding = false;
      for (const response of held.splice(0)) respond(response);
    },
  };
}
