import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";
import type { Defer } from "../../bench/service.js";
import { HOST } from "./engine.js";

/** `cut` resets every connection. `stalled` holds all bytes, and passes them on late. */
export type LinkState = "open" | "cut" | "stalled";

export interface StoreProxy {
  /** The store's URL, by way of the proxy. */
  url: string;
  set(state: LinkState): void;
}

/** For a store that is one server. */
export async function startProxy(storeUrl: string, defer: Defer): Promise<StoreProxy> {
  const url = new URL(storeUrl);
  const port = Number(url.port);
  const sockets = new Set<Socket>();
  let state: LinkState = "open";

  function applyState(socket: Socket): void {
    if (state === "cut") socket.destroy();
    else if (state === "stalled") socket.pause();
    else socket.resume();
  }

  function forward(from: Socket, to: Socket): void {
    sockets.add(from);
    from.on("data", (bytes) => to.write(bytes));
    // A close follows.
    from.on("error", () => {});
    from.on("close", () => {
      sockets.delete(from);
      to.end();
    });
    applyState(from);
  }

  const server = createServer({ noDelay: true }, (client) => {
    const store = connect({ host: HOST, port, noDelay: true });
    forward(client, store);
    forward(store, client);
  }).listen(0, HOST);
  await once(server, "listening");
  url.port = String((server.address() as AddressInfo).port);

  function set(next: LinkState): void {
    state = next;
    for (const socket of sockets) applyState(socket);
  }
  defer(() => {
    server.close();
    set("cut");
  });
  return { url: url.href, set };
}
