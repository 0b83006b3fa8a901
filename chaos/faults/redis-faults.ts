import { setTimeout as sleep } from "node:timers/promises";
import { greatest } from "../stage/fleet.js";
import type { RedisServer } from "../stage/redis.js";
import { until } from "../waiting.js";
import type { FaultKind, Scene } from "./fault-kind.js";

const busiestMaster = async ({ redis }: Scene): Promise<RedisServer> =>
  greatest(await redis.masters(), (master) => master.command<number>("DBSIZE"));

const tellMasters = async ({ redis }: Scene, ...words: string[]): Promise<unknown> =>
  Promise.all((await redis.masters()).map((master) => master.command(...words)));

async function restart(scene: Scene): Promise<void> {
  const server = await busiestMaster(scene);
  await scene.during(async () => {
    await server.kill();
    await sleep(scene.random.between(500, 9000));
    await server.start();
  });
}

const failOver =
  (how: "kill" | "freeze") =>
  async (scene: Scene): Promise<void> => {
    const master = await busiestMaster(scene);
    await scene.during(() => master[how]().then(scene.redis.masters));
    await master.start();
  };

async function switchOver(scene: Scene): Promise<void> {
  const master = await busiestMaster(scene);
  await scene.during(async () => {
    await scene.redis.promoteReplicaOf?.(master);
    await until("another master", async () => !(await scene.redis.masters()).includes(master));
  });
}

const harm = "lost-leases";

export const REDIS_FAULTS = {
  "redis-emptied": { harm, strike: (scene) => scene.during(() => tellMasters(scene, "FLUSHALL")) },
  "redis-restart": { harm, topologies: ["single", "replica-set"], strike: restart },
  "redis-old-snapshot": {
    harm,
    topologies: ["single", "replica-set"],
    async strike(scene) {
      await tellMasters(scene, "SAVE");
      // The lanes change hands, so that the snapshot names the wrong holders.
      const worker = await scene.fleet.busiestWorker();
      await worker.stop("SIGTERM");
      await scene.fleet.add(worker);
      await restart(scene);
    },
  },
  "redis-out-of-memory": {
    harm,
    strike: (scene) =>
      scene.during(async () => {
        await tellMasters(scene, "CONFIG", "SET", "maxmemory", "1");
        await sleep(scene.random.between(4000, 11_000));
        await tellMasters(scene, "CONFIG", "SET", "maxmemory", "0");
      }),
  },
  "sentinel-failover": { harm, topologies: ["sentinel"], strike: failOver("kill") },
  "sentinel-master-freeze": { harm, topologies: ["sentinel"], strike: failOver("freeze") },
  "sentinel-switchover": { harm, topologies: ["sentinel"], strike: switchOver },
  "cluster-failover": { harm, topologies: ["cluster"], strike: failOver("kill") },
  "cluster-master-freeze": { harm, topologies: ["cluster"], strike: failOver("freeze") },
  "cluster-switchover": { harm, topologies: ["cluster"], strike: switchOver },
} satisfies Record<string, FaultKind>;
