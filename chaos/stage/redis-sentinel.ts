import { until } from "../waiting.js";
import { addressesOf, HOST, type Site, threeOf } from "./engine.js";
import { DATA_SETTINGS, isInSync, isMaster, PASSWORD, type RedisStore, startRedisServer } from "./redis.js";

const NAME = "chaos";

/** A master, two replicas and three sentinels. */
export async function startSentinel(site: Site): Promise<RedisStore> {
  const first = await startRedisServer(site, DATA_SETTINGS);
  const startReplica = () => startRedisServer(site, [...DATA_SETTINGS, `replicaof ${HOST} ${first.port}`]);
  const replicas = await Promise.all([startReplica(), startReplica()]);
  for (const replica of replicas) await until("a replica's first copy", () => isInSync(replica));
  const settings = [
    `sentinel monitor ${NAME} ${HOST} ${first.port} 2`,
    `sentinel auth-pass ${NAME} ${PASSWORD}`,
    `sentinel down-after-milliseconds ${NAME} 2000`,
    `sentinel failover-timeout ${NAME} 5000`,
  ];
  const sentinels = await threeOf(() => startRedisServer(site, settings, ["--sentinel"]));
  for (const sentinel of sentinels)
    await until(
      "the sentinels to meet",
      async () => (await sentinel.command("SENTINEL", "SENTINELS", NAME)).length === 2,
    );

  async function agreedMaster() {
    const named = await Promise.all(
      sentinels.map((sentinel) => sentinel.command<string[]>("SENTINEL", "GET-MASTER-ADDR-BY-NAME", NAME)),
    );
    const master = [first, ...replicas].find((server) => named.every(([, port]) => Number(port) === server.port));
    return master && (await isMaster(master)) && [master];
  }

  return {
    url: `redis+sentinel://:${PASSWORD}@${addressesOf(sentinels)}/${NAME}?sentinelPassword=${PASSWORD}`,
    masters: () => until("the sentinels to agree on a master", agreedMaster),
    promoteReplicaOf: () => until("a failover to begin", () => sentinels[0].command("SENTINEL", "FAILOVER", NAME)),
  };
}
