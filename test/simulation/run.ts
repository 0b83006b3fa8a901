import { setImmediate as nextRound } from "node:timers/promises";
import { SHARDS } from "../../src/queue/lane-queue.js";
import { createRandom } from "./random.js";
import type { Scenario } from "./scenarios.js";
import { World } from "./world.js";

// Idle shards would take most of the time, and two are enough for projects to share one or not.
SHARDS.length = 2;

export async function runSeed(scenario: Scenario, seed: number): Promise<{ world: World; problems: string[] }> {
  const world = new World(createRandom(seed));
  await nextRound();
  const problems = await world.scheduler.control(world.random, () => scenario(world).catch((error) => [error.stack]));
  return { world, problems };
}

/** The same seeds in every run. `SIMULATION_SEED=7` plays only that one, and `FUZZ_TIMES=100` a hundred times as many. */
export function seedsOf(count: number): number[] {
  const { SIMULATION_SEED: only, FUZZ_TIMES: times = 1 } = process.env;
  return only ? [Number(only)] : Array.from({ length: count * Number(times) }, (_, index) => index + 1);
}
