import type { RedisKey } from "../history.js";
import type { RedisServer, RedisStore } from "../stage/redis.js";

async function contentOf(server: RedisServer, name: string, type: string): Promise<string[]> {
  switch (type) {
    // It has expired since it was listed.
    case "none":
      return [];
    case "string":
      return [(await server.command<string | null>("GET", name)) ?? ""];
    case "hash":
      return await server.command("HGETALL", name);
    case "list":
      return await server.command("LRANGE", name, 0, -1);
    case "set":
      return await server.command("SMEMBERS", name);
    case "zset":
      return await server.command("ZRANGE", name, 0, -1);
    case "stream":
      return (await server.command<[string][]>("XRANGE", name, "-", "+")).map(([id]) => id);
    default:
      throw new Error(`cannot read ${name}, which is a ${type}`);
  }
}

/** Every key of every master, whatever its name and type. */
export async function readRedisKeys(redis: RedisStore): Promise<RedisKey[]> {
  const keys: RedisKey[] = [];
  for (const master of await redis.masters()) {
    for (const name of await master.command<string[]>("KEYS", "*")) {
      const type = await master.command("TYPE", name);
      keys.push({ name, type, content: await contentOf(master, name, type) });
    }
  }
  return keys;
}
