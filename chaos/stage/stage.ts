import type { Site } from "./engine.js";
import { createFleet, type Fleet, type Role, type StoreName } from "./fleet.js";
import { type MongoStore, startReplicaSet, startSingleMongo } from "./mongodb.js";
import { type RedisStore, startSingleRedis } from "./redis.js";
import { startCluster } from "./redis-cluster.js";
import { startSentinel } from "./redis-sentinel.js";

export const TOPOLOGIES = {
  single: { mongodb: startSingleMongo, redis: startSingleRedis },
  "replica-set": { mongodb: startReplicaSet, redis: startSingleRedis },
  sentinel: { mongodb: startSingleMongo, redis: startSentinel },
  cluster: { mongodb: startSingleMongo, redis: startCluster },
};

export const LAYOUTS = {
  combined: ["all", "all"],
  separate: ["api", "api", "worker", "worker"],
} satisfies Record<string, Role[]>;

export type Topology = keyof typeof TOPOLOGIES;
export type Layout = keyof typeof LAYOUTS;

/** The processes under test. */
export interface Stage {
  mongodb: MongoStore;
  redis: RedisStore;
  fleet: Fleet;
}

interface StageOptions {
  topology: Topology;
  layout: Layout;
  proxied: StoreName[];
  onMisconduct(text: string): void;
}

export async function startStage({ topology, layout, ...options }: StageOptions, site: Site): Promise<Stage> {
  const [mongodb, redis] = await Promise.all([TOPOLOGIES[topology].mongodb(site), TOPOLOGIES[topology].redis(site)]);
  const fleet = createFleet({ urls: { mongodb: mongodb.url, redis: redis.url }, ...options }, site);
  await Promise.all(LAYOUTS[layout].map((role) => fleet.add({ role })));
  return { mongodb, redis, fleet };
}
