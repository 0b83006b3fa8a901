import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "redis";
import { describeError, StartupError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { repeat, withDeadline } from "../base/timing.js";

/** A connection that takes longer than this to answer is replaced. */
const REPLY_MS = 3000;

export interface Script {
  source: string;
  sha: string;
}

/** Joins files from `scripts/` into one script. */
export function loadScript(...names: string[]): Script {
  const source = names.map((name) => readFileSync(new URL(`scripts/${name}.lua`, import.meta.url), "utf8")).join("\n");
  return { source, sha: hash("sha1", source) };
}

export interface RedisLink {
  /** Fails at once while Redis is away: nothing is queued for later. */
  run(script: Script, keys: string[], args: (string | number)[]): Promise<unknown>;
  /** Messages sent while the connection is down are lost. */
  listen(channel: string, listener: (message: string) => void): Promise<void>;
  stopListening(channel: string): void;
  remove(keys: string[]): Promise<unknown>;
  publish(channel: string, message: string): Promise<unknown>;
  ping(): Promise<unknown>;
  close(): void;
}

interface LinkOptions {
  url: string;
  log: Logger;
  onFailure(): void;
}

/** Connects to Redis, waiting for it however long that takes, and stays connected. */
export async function openRedisLink({ url, log, onFailure }: LinkOptions): Promise<RedisLink> {
  const listeners = new Map<string, (message: string) => void>();
  let lastError: unknown;

  // One RESP3 connection carries commands and messages, so the watchdog that proves one proves the other.
  function connect() {
    const client = createClient({
      url,
      RESP: 3,
      disableOfflineQueue: true,
      commandsQueueMaxLength: 10_000,
      commandOptions: { timeout: undefined },
      socket: { connectTimeout: REPLY_MS, reconnectStrategy: (retries) => Math.min(50 * (retries + 1), 500) },
    });
    client.on("error", (error) => {
      lastError = error;
      onFailure();
    });
    client.on("ready", () => {
      for (const [channel, listener] of listeners) client.subscribe(channel, listener).catch(onFailure);
    });
    client.connect().catch(() => {});
    return client;
  }

  let client: ReturnType<typeof connect>;
  try {
    client = connect();
  } catch (error) {
    throw new StartupError(`HOOKWRIGHT_REDIS_URL is not usable: ${describeError(error)}`);
  }

  function send(command: string[]): Promise<unknown> {
    const used = client;
    return withDeadline(used.sendCommand(command), REPLY_MS, () => {
      if (used === client && used.isOpen) {
        used.destroy();
        client = connect();
      }
      onFailure();
      return new Error(`Redis did not answer within ${REPLY_MS} ms`);
    });
  }

  for (let turns = 1; !client.isReady; turns++) {
    const error = lastError ? describeError(lastError) : undefined;
    if (error && /WRONGPASS|NOAUTH/.test(error)) {
      client.destroy();
      throw new StartupError(`Redis refused the credentials in HOOKWRIGHT_REDIS_URL: ${error}`);
    }
    if (turns % 250 === 25) log.warn({ error }, "waiting for Redis");
    await sleep(10);
  }

  const policy = /maxmemory_policy:(\S+)/.exec(String(await send(["INFO", "memory"]).catch(() => "")))?.[1];
  if (policy && policy !== "noeviction") {
    log.warn({ policy }, "Redis may evict keys, which delays deliveries: set maxmemory-policy to noeviction");
  }
  const ping = (): Promise<unknown> => send(["PING"]);
  const watchdog = repeat({ purpose: "reach Redis", everyMs: 2000, log }, ping);

  return {
    ping,
    async run({ source, sha }, keys, args) {
      const rest = [String(keys.length), ...keys, ...args.map(String)];
      try {
        return await send(["EVALSHA", sha, ...rest]);
      } catch (error) {
        if (!describeError(error).startsWith("NOSCRIPT")) throw error;
        return await send(["EVAL", source, ...rest]);
      }
    },
    async listen(channel, listener) {
      listeners.set(channel, listener);
      await client.subscribe(channel, listener).catch(onFailure);
    },
    stopListening(channel) {
      listeners.delete(channel);
      client.unsubscribe(channel).catch(() => {});
    },
    remove: (keys) => send(["DEL", ...keys]),
    publish: (channel, message) => send(["PUBLISH", channel, message]),
    close() {
      watchdog.stop();
      if (client.isOpen) client.destroy();
    },
  };
}
