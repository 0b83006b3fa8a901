// What callers do in a run: a few endpoints of all tempers, publishes, and the calls that change waiting rows.
import { clock } from "../../src/base/clock.js";
import { pause } from "../../src/base/timing.js";
import { type DeliveryRow, isUnfinished } from "../../src/model/delivery.js";
import { type EndpointDoc, withState } from "../../src/model/endpoint.js";
import type { SimulatedNode } from "./node.js";
import type { Draft, World } from "./world.js";

function addEndpoint(world: World, project: string): EndpointDoc {
  const { pick, chance, int } = world.random;
  const endpoint = world.addEndpoint(project, {
    timeoutMs: 1000,
    maxConcurrency: pick([1, 3, 64]),
    rateLimitPerSecond: pick([0, 0, 0, 40]),
    circuit: { failureThreshold: pick([0, 2, 5]), successThreshold: int(1, 2), cooldownSeconds: 1 },
    retryPolicy: {
      backoff: "constant",
      baseMs: pick([5, 300, 1500]),
      maxAttempts: int(1, 5),
      pauseOnExhaustion: chance(0.1),
    },
  });
  world.tempers.set(endpoint._id, {
    failing: pick([0, 0.1, 0.4, 1]),
    late: pick([0, 0.3]),
    hanging: pick([0, 0, 0.1]),
  });
  return endpoint;
}

function draftsFor(
  { random: { pick, chance, int } }: World,
  endpoints: EndpointDoc[],
  keys: (string | undefined)[],
): Draft[] {
  return Array.from({ length: chance(0.08) ? int(9, 30) : int(1, 3) }, () => {
    const orderKey = pick(keys);
    const chosen = chance(0.2) ? endpoints : [pick(endpoints)];
    const targets = chosen.map(({ _id }) => ({ endpoint: _id, unordered: chance(0.05) || undefined }));
    return { targets, orderKey, deliverAt: !orderKey && chance(0.1) ? clock.now() + int(1, 2500) : undefined } as Draft;
  });
}

export const setState = ({ changes }: SimulatedNode, { project, _id }: EndpointDoc, state: "paused" | "active") =>
  changes.modifyEndpoint({ project }, _id, (stored) => withState(stored, state));

function actOn(world: World, endpoint: EndpointDoc): (node: SimulatedNode) => Promise<unknown> {
  const { pick, int } = world.random;
  const { project, _id } = endpoint;
  const onRow = (
    test: (row: DeliveryRow) => boolean,
    act: (node: SimulatedNode, row: DeliveryRow) => Promise<unknown>,
  ) => {
    const row = pick(world.db.rows.where((each) => each.project === project && test(each)));
    return async (node: SimulatedNode) => row && act(node, { ...row });
  };
  const cancel = onRow(isUnfinished, async ({ actions }, row) => {
    await actions.cancel({ project }, row._id, (wait) => wait());
    world.history.canceledAt.set(row._id, world.scheduler.now);
  });
  async function pauseAWhile(node: SimulatedNode): Promise<void> {
    await setState(node, endpoint, "paused");
    await pause(int(1, 1200));
    await setState(node, endpoint, "active");
  }
  const retry = onRow(
    ({ status }) => status !== "delivered",
    ({ actions }, row) => actions.retry({ project }, row._id),
  );
  // As a job's bulk retry does.
  const retryInBackground = onRow(
    ({ status }) => status === "dead",
    async ({ store, wake, settler }, row) => {
      await settler.around([row.event], () => store.deliveries.requeue([row], "background"));
      wake(row.lane);
    },
  );
  const resetCircuit = ({ changes }: SimulatedNode) =>
    changes.modifyEndpoint({ project }, _id, (stored) => ({ ...stored, circuitEpoch: stored.circuitEpoch + 1 }));
  const remove = ({ changes, store }: SimulatedNode) =>
    changes.apply(project, { kind: "endpoint", id: _id }, () => store.endpoints.remove({ project }, _id));
  const common = [cancel, cancel, cancel, pauseAWhile, pauseAWhile, retry, retry, retryInBackground, resetCircuit];
  return pick([...common, ...common, remove]);
}

/** Plans the calls of the first `untilMs`. They come in bursts, so that they race. */
export function planTraffic(world: World, untilMs: number): void {
  const { pick, int } = world.random;
  // Races within a line need many calls that meet in one lane.
  const isCrowded = world.random.chance(0.4);
  const projects = Array.from({ length: isCrowded ? 1 : int(1, 3) }, (_, index) =>
    Array.from({ length: isCrowded ? 1 : int(1, 2) }, () => addEndpoint(world, `prj_${index}`)),
  );
  const keys = pick([["a"], ["a"], ["a", "b", undefined], ["a", "b", "c", "d"], [undefined]]);
  const bursts = Array.from({ length: int(1, 4) }, () => int(0, untilMs - 400));
  const moment = (): number => pick(bursts) + int(0, pick([30, 400]));
  for (let count = int(3, isCrowded ? 20 : 12); count > 0; count--) {
    const endpoints = pick(projects);
    world.at(moment(), () => world.publish(pick(endpoints).project, draftsFor(world, endpoints, keys)));
  }
  for (let count = int(0, isCrowded ? 16 : 6); count > 0; count--)
    world.at(moment(), () => world.call(actOn(world, pick(projects.flat()))));
}
