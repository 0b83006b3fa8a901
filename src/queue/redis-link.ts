import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ErrorReply } from "redis";
import { describeError, StartupError } from "../base/errors.js";
import type { Logger } from "../base/log.js";
import { repeat, withDeadline } from "../base/timing.js";
import { parseRedisUrl, type RedisAddress } from "./redis-address.js";
import { dialRedis, REPLY_MS, type RedisConnection } from "./redis-connection.js";

const DIAL_EVERY_MS = 250;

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
  /** The keys share a hash tag. */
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

interface Line {
  connection: RedisConnection;
  hangUp(): void;
}

class NoAnswer extends Error {
  override message = `Redis did not answer within ${REPLY_MS} ms`;
}

/** An error that Redis itself sent shows that the connection works, unless it tells of a failover. */
const callsForNewLine = (error: unknown): boolean =>
  !(error instanceof ErrorReply) || /READONLY|CLUSTERDOWN|MASTERDOWN|MOVED/.test(error.message);

const isUnknownScript = (error: unknown): boolean => describeError(error).startsWith("NOSCRIPT");

function addressOf(url: string): RedisAddress {
  try {
    return parseRedisUrl(url);
  } catch (error) {
    throw new StartupError(`HOOKWRIGHT_REDIS_URL is not usable: ${describeError(error)}`);
  }
}

/** Connects to Redis, waiting for it however long that takes, and stays connected. */
export async function openRedisLink({ url, log, onFailure }: LinkOptions): Promise<RedisLink> {
  const address = addressOf(url);
  const listeners = new Map<string, (message: string) => void>();
  let line: Line | undefined;
  let isRedialing = false;
  let isClosed = false;

  async function dial(): Promise<Line> {
    const call = new AbortController();
    const hangUp = (): void => call.abort();
    const onError = (error: unknown): void => fail(line?.hangUp === hangUp ? line : undefined, error);
    try {
      const dialing = dialRedis(address, { signal: call.signal, onError });
      return { connection: await withDeadline(dialing, REPLY_MS, () => new NoAnswer()), hangUp };
    } catch (error) {
      hangUp();
      throw error;
    }
  }

  /** The old line serves until there is a new one, since a cluster's other masters may be well. */
  async function redial(): Promise<void> {
    if (isRedialing) return;
    isRedialing = true;
    let next: Line | undefined;
    while (!next && !isClosed) {
      await sleep(DIAL_EVERY_MS);
      next = await dial().catch(() => void onFailure());
    }
    isRedialing = false;
    (isClosed ? next : line)?.hangUp();
    line = next;
    for (const [channel, listener] of listeners) void subscribe(channel, listener);
  }

  function fail(used: Line | undefined, error: unknown): void {
    onFailure();
    if (!used || used !== line || !callsForNewLine(error)) return;
    if (error instanceof NoAnswer) {
      used.hangUp();
      line = undefined;
    }
    void redial();
  }

  async function use<Reply>(call: (connection: RedisConnection) => Promise<Reply>): Promise<Reply> {
    const used = line;
    if (!used) throw new NoAnswer();
    try {
      return await withDeadline(call(used.connection), REPLY_MS, () => new NoAnswer());
    } catch (error) {
      if (!isUnknownScript(error)) fail(used, error);
      throw error;
    }
  }

  const send = (command: string[], key = ""): Promise<unknown> => use((connection) => connection.send(command, key));
  const subscribe = (channel: string, listener: (message: string) => void): Promise<void> =>
    use((connection) => connection.subscribe(channel, listener)).catch(() => {});
  const ping = (): Promise<unknown> => use((connection) => connection.sendToAll(["PING"]));

  for (let failures = 0; !line; failures++) {
    line = await dial().catch(async (failure) => {
      const error = describeError(failure);
      if (/WRONGPASS|NOAUTH/.test(error)) {
        throw new StartupError(`Redis refused the credentials in HOOKWRIGHT_REDIS_URL: ${error}`);
      }
      if (failures % 25 === 2 || failure instanceof NoAnswer) log.warn({ error }, "waiting for Redis");
      return void (await sleep(100));
    });
  }

  const memory = await use((connection) => connection.sendToAll(["INFO", "memory"])).catch(() => []);
  const policy = /maxmemory_policy:(?!noeviction)(\S+)/.exec(memory.join("\n"))?.[1];
  if (policy) log.warn({ policy }, "Redis may evict keys, which delays deliveries: set maxmemory-policy to noeviction");

  const watchdog = repeat({ purpose: "reach Redis", everyMs: 2000, log }, async () => {
    await ping();
    const isOutdated = withDeadline(
      line?.connection.isOutdated() ?? Promise.resolve(false),
      REPLY_MS,
      () => new NoAnswer(),
    );
    if (await isOutdated.catch(() => true)) void redial();
  });

  return {
    ping,
    async run({ source, sha }, keys, args) {
      const rest = [String(keys.length), ...keys, ...args.map(String)];
      try {
        return await send(["EVALSHA", sha, ...rest], keys[0]);
      } catch (error) {
        if (!isUnknownScript(error)) throw error;
        return await send(["EVAL", source, ...rest], keys[0]);
      }
    },
    listen(channel, listener) {
      listeners.set(channel, listener);
      return subscribe(channel, listener);
    },
    stopListening(channel) {
      listeners.delete(channel);
      line?.connection.unsubscribe(channel).catch(() => {});
    },
    remove: (keys) => send(["DEL", ...keys], keys[0]),
    publish: (channel, message) => send(["PUBLISH", channel, message], channel),
    close() {
      isClosed = true;
      watchdog.stop();
      line?.hangUp();
    },
  };
}
