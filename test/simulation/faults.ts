// What goes wrong in a run. Each run draws only some kinds, since all at once would hide the rarer races.
import type { SimulatedNode } from "./node.js";
import type { World } from "./world.js";

type Fault = (world: World, node: SimulatedNode) => void;

/** Either short, or long enough to cost the node its leases. */
const outageMs = ({ random }: World): number => (random.chance(0.5) ? random.int(50, 1500) : random.int(7000, 13_000));

function lapse(world: World, { name }: SimulatedNode): number {
  const from = world.scheduler.now;
  const to = from + outageMs(world);
  if (to - from > 5000) world.history.lapses.push({ node: name, from, to });
  return to;
}

const FAULTS: Record<string, Fault> = {
  crash: (world, node) => world.restart(node, world.random.int(1, 2000)),
  shutdown(world, node) {
    const { scheduler, history, random } = world;
    const graceMs = random.pick([20, 2000]);
    scheduler.after(0, node.process, async () => {
      history.lapses.push({ node: node.name, from: scheduler.now + graceMs, to: scheduler.now + graceMs });
      await node.worker?.stop(graceMs);
      world.restart(node, 100);
    });
  },
  freeze(world, node) {
    node.process.frozenUntil = Math.max(node.process.frozenUntil, lapse(world, node));
  },
  cutFromRedis(world, node) {
    node.toRedis.cutUntil = lapse(world, node);
  },
  cutFromMongo(world, node) {
    node.toMongo.cutUntil = world.scheduler.now + outageMs(world);
  },
  emptyRedis: (world) => world.redis.empty(),
};

/** Faults strike just as something is sent or published, and mostly the node that does it. */
export function startFaults(world: World): void {
  const { random, mongoWeather, redisWeather, scheduler } = world;
  for (const weather of [mongoWeather, redisWeather])
    Object.assign(weather, { slow: random.pick([0, 0, 0.03, 0.2]), failing: random.pick([0, 0, 0.02, 0.15]) });
  world.lostWakes = random.pick([0, 0, 0.3, 1]);

  const steps = new Set(Array.from({ length: random.int(0, 4) }, () => random.int(1, 30)));
  let step = 0;
  world.onActivity = (name) => {
    if (!steps.has(++step)) return;
    world.at(scheduler.now + random.int(0, random.pick([15, 80])), () => {
      const node = random.chance(0.8) ? world.nodes.find((each) => each.name === name) : random.pick(world.nodes);
      if (node) random.pick(Object.values(FAULTS))(world, node);
    });
  };
}

export function endFaults(world: World): void {
  for (const weather of [world.mongoWeather, world.redisWeather]) Object.assign(weather, { slow: 0, failing: 0 });
  world.lostWakes = 0;
  world.onActivity = undefined;
}
