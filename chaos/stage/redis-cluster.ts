import { until } from "../waiting.js";
import { addressesOf, freePort, HOST, type Site, threeOf } from "./engine.js";
import {
  DATA_SETTINGS,
  isInSync,
  isMaster,
  PASSWORD,
  type RedisServer,
  type RedisStore,
  startRedisServer,
} from "./redis.js";

const SLOTS = 16_384;

async function startMember(site: Site) {
  const busPort = await freePort();
  const settings = [
    ...["cluster-enabled yes", `cluster-port ${busPort}`, "cluster-node-timeout 3000"],
    // Until a replica has had some of its master's stream, the cluster does not list it.
    "repl-ping-replica-period 1",
  ];
  return { ...(await startRedisServer(site, [...DATA_SETTINGS, ...settings])), busPort };
}

const seesAllSlots = async (member: RedisServer): Promise<boolean> =>
  (await member.command("CLUSTER", "INFO")).includes("cluster_state:ok");

/** Three masters, each with a replica. */
export async function startCluster(site: Site): Promise<RedisStore> {
  const pairs = await threeOf(() => Promise.all([startMember(site), startMember(site)]));
  const members = pairs.flat();
  const slotAt = (third: number): number => Math.floor((SLOTS * third) / pairs.length);
  for (const [index, [master]] of pairs.entries())
    await master.command("CLUSTER", "ADDSLOTSRANGE", slotAt(index), slotAt(index + 1) - 1);
  for (const [index, member] of members.entries()) {
    await member.command("CLUSTER", "SET-CONFIG-EPOCH", index + 1);
    for (const { port, busPort } of members.slice(0, index))
      await member.command("CLUSTER", "MEET", HOST, port, busPort);
  }
  for (const [master, replica] of pairs) {
    const id = await master.command("CLUSTER", "MYID");
    await until("a replica to meet its master", () => replica.command("CLUSTER", "REPLICATE", id));
  }
  for (const [, replica] of pairs) await until("a replica's first copy", () => isInSync(replica));

  async function servingMasters() {
    const masters: RedisServer[] = [];
    for (const member of members) if ((await isMaster(member)) && (await seesAllSlots(member))) masters.push(member);
    return pairs.every((pair) => pair.filter((member) => masters.includes(member)).length === 1) && masters;
  }
  const masters = () => until("a master for every slot", servingMasters);
  await masters();

  return {
    url: `redis+cluster://:${PASSWORD}@${addressesOf(members)}`,
    masters,
    async promoteReplicaOf(master) {
      const replica = members[members.findIndex(({ port }) => port === master.port) ^ 1] as RedisServer;
      await until("the replica to catch up", () => isInSync(replica));
      await replica.command("CLUSTER", "FAILOVER");
    },
  };
}
