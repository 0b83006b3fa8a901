// One way to Redis, be that a server, the master that Sentinel names, or a cluster. A connection never mends itself:
// after any failure the link dials a new one, which finds the masters afresh.
import { isIP } from "node:net";
import { createClient, createCluster } from "redis";
import type { Group, Host, RedisAddress } from "./redis-address.js";

/** A connection that takes longer than this to answer is replaced. */
export const REPLY_MS = 3000;

export interface RedisConnection {
  /** `key` is one of the command's keys, or its channel. */
  send(command: string[], key: string): Promise<unknown>;
  subscribe(channel: string, listener: (message: string) => void): Promise<void>;
  unsubscribe(channel: string): Promise<void>;
  /** Sends it to every master. */
  sendToAll(command: string[]): Promise<unknown[]>;
  /** Whether a failover has put another master in the place of one that still answers. */
  isOutdated(): Promise<boolean>;
}

export interface Dialing {
  /** Closes whatever the dial has opened, be it finished or not. */
  signal: AbortSignal;
  onError(error: unknown): void;
}

// RESP3 carries commands and messages on one socket, so the ping that proves one proves the other.
const COMMON = { RESP: 3, commandOptions: { timeout: undefined } } as const;
const QUEUEING = { disableOfflineQueue: true, commandsQueueMaxLength: 10_000 };
const SOCKET = { connectTimeout: REPLY_MS, reconnectStrategy: false } as const;

const socketTo = ({ host, port }: Host, tls: boolean) =>
  tls ? { ...SOCKET, host, port, tls, servername: isIP(host) ? undefined : host } : { ...SOCKET, host, port };

function closeWith(signal: AbortSignal, client: { isOpen: boolean; destroy(): void }): void {
  signal.throwIfAborted();
  signal.addEventListener("abort", () => client.isOpen && client.destroy());
}

async function dialServer(where: Parameters<typeof createClient>[0], dialing: Dialing): Promise<RedisConnection> {
  const client = createClient({ socket: SOCKET, ...where, ...COMMON, ...QUEUEING }).on("error", dialing.onError);
  closeWith(dialing.signal, client);
  await client.connect();
  return {
    send: (command) => client.sendCommand(command),
    subscribe: (channel, listener) => client.subscribe(channel, listener),
    unsubscribe: (channel) => client.unsubscribe(channel),
    sendToAll: async (command) => [await client.sendCommand(command)],
    isOutdated: async () => false,
  };
}

async function dialThroughSentinel(
  { hosts, tls, credentials, master, sentinelCredentials }: Extract<RedisAddress, { kind: "sentinel" }>,
  dialing: Dialing,
): Promise<RedisConnection> {
  const sentinels = hosts.map((host) =>
    dialServer({ socket: socketTo(host, tls), ...sentinelCredentials }, { ...dialing, onError() {} }),
  );

  async function askForMaster(sentinel: Promise<RedisConnection>): Promise<Host> {
    const reply = await (await sentinel).send(["SENTINEL", "GET-MASTER-ADDR-BY-NAME", master], "");
    if (!Array.isArray(reply)) throw new Error(`Sentinel knows no master named "${master}"`);
    return { host: String(reply[0]), port: Number(reply[1]) };
  }
  const findMaster = (): Promise<Host> =>
    Promise.any(sentinels.map(askForMaster)).catch(({ errors }: AggregateError) => Promise.reject(errors[0]));

  const found = await findMaster();
  const connection = await dialServer({ socket: socketTo(found, tls), ...credentials }, dialing);
  const [role] = (await connection.send(["ROLE"], "")) as [string];
  if (role !== "master") throw new Error("the server that Sentinel names is not a master yet");
  return {
    ...connection,
    isOutdated: () =>
      findMaster().then(
        ({ host, port }) => host !== found.host || port !== found.port,
        () => true,
      ),
  };
}

async function dialCluster({ hosts, tls, credentials }: Group, dialing: Dialing): Promise<RedisConnection> {
  const cluster = createCluster({
    ...COMMON,
    rootNodes: hosts.map((host) => ({ socket: socketTo(host, tls) })),
    defaults: { ...QUEUEING, ...credentials, socket: tls ? { ...SOCKET, tls } : SOCKET },
    // So that one master's absence does not keep the others out of reach.
    minimizeConnections: true,
  });
  let cause: unknown;
  const onError = (error: unknown): void => {
    cause = error;
    dialing.onError(error);
  };
  closeWith(dialing.signal, cluster.on("error", onError).on("node-error", onError));
  await cluster.connect().catch((error) => Promise.reject(cause ?? error));
  const masters = (): string => String(cluster.masters.map(({ address }) => address).sort());
  const mastersAtFirst = masters();

  // A channel is heard and spoken to on the master of its slot, since PUBLISH counts only the listeners there.
  const ownerOf = (key: string) => cluster.getNodeClientForKey(key);
  return {
    send: async (command, key) =>
      command[0] === "PUBLISH" ? (await ownerOf(key)).sendCommand(command) : cluster.sendCommand(key, false, command),
    subscribe: async (channel, listener) => (await ownerOf(channel)).subscribe(channel, listener),
    unsubscribe: async (channel) => (await ownerOf(channel)).unsubscribe(channel),
    sendToAll: (command) =>
      Promise.all(cluster.masters.map(async (master) => (await cluster.nodeClient(master)).sendCommand(command))),
    isOutdated: async () => masters() !== mastersAtFirst,
  };
}

export function dialRedis(address: RedisAddress, dialing: Dialing): Promise<RedisConnection> {
  if (address.kind === "server") return dialServer({ url: address.url }, dialing);
  return address.kind === "cluster" ? dialCluster(address, dialing) : dialThroughSentinel(address, dialing);
}
