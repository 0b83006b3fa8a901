import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "redis";
import { addressesOf, type Engine, freePort, HOST, type Site, startEngine } from "./engine.js";

export const PASSWORD = "chaos-password";

export interface RedisServer extends Engine {
  command<Reply = string>(...words: (string | number)[]): Promise<Reply>;
}

export interface RedisStore {
  url: string;
  /** Waits until every key has a running master. */
  masters(): Promise<RedisServer[]>;
  /** Asks a replica to take this master's place. */
  promoteReplicaOf?(master: RedisServer): Promise<unknown>;
}

/** It starts from its last `SAVE`, if any, and with what it has itself written to its configuration. */
export async function startRedisServer(
  site: Site,
  settings: string[] = [],
  flags: string[] = [],
): Promise<RedisServer> {
  const port = await freePort();
  const file = join(site.folder, `redis-${port}.conf`);
  writeFileSync(file, [`bind ${HOST}`, `port ${port}`, `requirepass ${PASSWORD}`, ...settings, ""].join("\n"));

  async function command<Reply>(...words: (string | number)[]): Promise<Reply> {
    const socket = { host: HOST, port, reconnectStrategy: false } as const;
    // A failure also rejects the call.
    const client = createClient({ socket, password: PASSWORD, RESP: 2 }).on("error", () => {});
    await client.connect();
    return await client.sendCommand<Reply>(words.map(String)).finally(() => client.isOpen && client.destroy());
  }
  const argsFor = () => [file, ...flags];
  return { ...(await startEngine({ name: "redis", port, argsFor, ping: () => command("PING") }, site)), command };
}

export const DATA_SETTINGS = ['save ""', `masterauth ${PASSWORD}`, "repl-diskless-sync-delay 0"];

export const isInSync = async (replica: RedisServer): Promise<boolean> =>
  (await replica.command("INFO", "replication")).includes("master_link_status:up");

export const isMaster = async (server: RedisServer): Promise<boolean> =>
  server.isRunning() && (await server.command<string[]>("ROLE"))[0] === "master";

export async function startSingleRedis(site: Site): Promise<RedisStore> {
  const server = await startRedisServer(site, DATA_SETTINGS);
  return { url: `redis://:${PASSWORD}@${addressesOf([server])}`, masters: async () => [server] };
}
