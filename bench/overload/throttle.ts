import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Socket } from "node:net";

const TICK_MS = 10;

/** A proxy on loopback to a Unix socket. All its connections together write no faster than `bytesPerSecond`, in turns. */
export async function startThrottle(socketPath: string) {
  const links = new Map<Socket, Socket>();

  /** Shares `bytes` evenly among the connections that have some to send. */
  function forward(bytes: number): void {
    const waiting = [...links].filter(([client]) => client.readableLength > 0);
    waiting.sort(([a], [b]) => a.readableLength - b.readableLength);
    let left = bytes;
    for (const [index, [client, store]] of waiting.entries()) {
      const share = Math.min(client.readableLength, Math.ceil(left / (waiting.length - index)));
      if (share > 0) store.write(client.read(share));
      left -= share;
    }
  }

  const server = createServer({ noDelay: true, highWaterMark: 1 << 20 }, (client) => {
    const store = connect(socketPath);
    links.set(client, store);
    store.pipe(client);
    client.on("readable", () => throttle.bytesPerSecond === Number.POSITIVE_INFINITY && forward(2 ** 30));
    for (const socket of [client, store])
      socket.on("error", () => {}).on("close", () => links.delete(client.destroy()) && store.destroy());
  });
  await once(server.listen({ host: "127.0.0.1", port: 0 }), "listening");

  let last = performance.now();
  const timer = setInterval(() => {
    const now = performance.now();
    forward(Math.min(2 ** 30, Math.floor((throttle.bytesPerSecond * (now - last)) / 1000)));
    last = now;
  }, TICK_MS);

  const throttle = {
    port: (server.address() as AddressInfo).port,
    bytesPerSecond: Number.POSITIVE_INFINITY,
    close() {
      clearInterval(timer);
      server.close();
      for (const client of links.keys()) client.destroy();
    },
  };
  return throttle;
}
