// Each scenario plays one run, and returns the promises that it saw broken.
import { delays, falseEndings, needlessDuplicates, overtakings, sendsAfterCancel, unfinishedWork } from "./checks.js";
import { endFaults, startFaults } from "./faults.js";
import { PROMPT } from "./receivers.js";
import { planTraffic, setState } from "./traffic.js";
import type { World } from "./world.js";

export type Scenario = (world: World) => Promise<string[]>;

const BUSY_MS = 2500;
const MEND_MS = 20_000;
const GIVE_UP_MS = 120_000;

function startNodes(world: World): void {
  for (let count = world.random.int(1, 3); count > 0; count--) world.startNode("all");
  if (world.random.chance(0.5)) world.startNode("api");
}

/** Resumes the endpoints, may mend their receivers, and gives the engine time to finish. */
async function finish(world: World): Promise<string[]> {
  const { scheduler, db, history } = world;
  if (world.random.chance(0.5)) world.tempers.clear();
  do {
    for (const endpoint of db.endpoints.values())
      if (endpoint.state !== "active") world.call((node) => setState(node, endpoint, "active"));
    if (scheduler.now > MEND_MS) world.tempers.clear();
    await scheduler.runUntil(scheduler.now + 1000);
  } while (scheduler.now < GIVE_UP_MS && unfinishedWork(world).length > 0);
  const checks = [unfinishedWork, falseEndings, needlessDuplicates, overtakings];
  return [...history.errorsLogged, ...checks.flatMap((check) => check(world))];
}

/** Only receivers fail. No sweep runs, so a wake-up that the engine forgets leaves a row unfinished. */
export const withSoundNodes: Scenario = async (world) => {
  const slow = world.random.pick([0, 0.1]);
  world.hasSweeps = false;
  world.mongoWeather.slow = slow;
  startNodes(world);
  planTraffic(world, BUSY_MS);
  await world.scheduler.runUntil(BUSY_MS);
  return [...(await finish(world)), ...(slow ? [] : sendsAfterCancel(world))];
};

export const withFaults: Scenario = async (world) => {
  if (world.random.chance(0.2)) world.limits = { maxInFlight: 4, maxLanes: 4 };
  startNodes(world);
  // A long run has calls and faults while leases run out and the sweeps repair.
  const busyMs = world.random.chance(0.3) ? 16_000 : BUSY_MS;
  planTraffic(world, busyMs);
  startFaults(world);
  await world.scheduler.runUntil(busyMs);
  endFaults(world);
  return finish(world);
};

/** One project has more lanes than a worker may hold, or more rows than it may send, and a quiet one must not notice. */
export const withAFlood: Scenario = async (world) => {
  const { pick, int } = world.random;
  world.limits = { maxInFlight: 64, maxLanes: 40 };
  startNodes(world);
  const temper = pick([PROMPT, { ...PROMPT, hanging: 1 }, { ...PROMPT, hanging: 1 }, { ...PROMPT, failing: 1 }]);
  const settings = { circuit: { failureThreshold: 0 }, retryPolicy: { backoff: "constant" as const, baseMs: 700 } };
  const loud = Array.from({ length: pick([1, 10, 150]) }, () => world.addEndpoint("prj_loud", settings)._id);
  for (const endpoint of loud) world.tempers.set(endpoint, temper);
  const keys = pick([[undefined], ["a", "b", "c"]]);
  const flood = () =>
    Array.from({ length: 250 }, () => ({ targets: [{ endpoint: pick(loud) }], orderKey: pick(keys) }));
  for (let count = 0; count < 4; count++) world.at(int(100, 600), () => world.publish("prj_loud", flood()));
  for (let count = 0; count < 8; count++) {
    const targets = [{ endpoint: world.addEndpoint("prj_quiet")._id }];
    world.at(int(100, 2200), () => world.publish("prj_quiet", [{ targets, orderKey: pick([undefined, "a"]) }]));
  }
  await world.scheduler.runUntil(BUSY_MS);
  return [
    ...world.history.errorsLogged,
    ...delays(world, "prj_quiet", 200),
    ...needlessDuplicates(world),
    ...overtakings(world),
  ];
};
