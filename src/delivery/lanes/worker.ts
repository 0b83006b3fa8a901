import { groupBy } from "../../base/grouping.js";
import type { Logger } from "../../base/log.js";
import { Tally } from "../../base/tally.js";
import { pause, repeat } from "../../base/timing.js";
import { groupOfLane } from "../../model/lane.js";
import { type Appetite, type LaneQueue, SHARDS } from "../../queue/lane-queue.js";
import type { Metrics } from "../../telemetry/metrics.js";
import { isOverloaded, lanesToShed } from "./balance.js";
import { LaneDriver, type LaneParts } from "./lane-driver.js";
import { Lease } from "./leases.js";
import type { RollCall } from "./roll-call.js";
import type { Waker } from "./waker.js";

const LANES_PER_EXCHANGE = 250;
/** An idle lane is kept this long, which saves its next event the way through Redis. */
const LINGER_MS = 2000;
const BALANCE_EVERY_MS = 2000;
/** After handing lanes back, a worker waits this many rounds for the others' reports to show them. */
const ROUNDS_TO_SETTLE = 2;
/** After Redis has lost its data, live workers get this long to declare their lanes. It outlasts two exchanges. */
const HOLD_OFF_MS = 3000;
/** An overloaded worker takes only lanes that the others have left for this long. */
const DEFER_MS = 25;
const HAND_BACK_MS = 1000;

export interface WorkerParts {
  lanes: LaneParts;
  queue: LaneQueue;
  waker: Pick<Waker, "preferLocal">;
  rollCall: Pick<RollCall, "id" | "reportLoad" | "otherWorkers">;
  /** Called once the queue was found empty, so that it can be filled again. */
  onQueueOpened(): void;
  maxLanes: number;
  metrics: Pick<Metrics, "lanesHeld" | "inFlight">;
  log: Logger;
}

export interface Worker {
  /** Gives attempts under way `graceMs` to finish, cuts off the rest, and hands every lane back. */
  stop(graceMs: number): Promise<void>;
}

/** Takes lanes from the queue, a fair share for each group of them, and evens its load with that of other workers. */
export async function startWorker(parts: WorkerParts): Promise<Worker> {
  const { queue, rollCall, maxLanes, metrics, log } = parts;
  /** Oldest first. */
  const held = new Map<string, LaneDriver>();
  const heldOfGroup = new Tally();
  const balance = { load: 0, loadOfEnded: 0, defers: false, roundsToWait: 0 };
  let opening: Promise<void> | undefined;
  let stopping = false;

  const fullGroups = (): string[] => heldOfGroup.ownersWithoutRoom(maxLanes);

  function appetite(): Appetite {
    const free = stopping ? 0 : maxLanes - held.size;
    const room = Math.max(0, Math.min(LANES_PER_EXCHANGE, Math.ceil(free / 16)));
    return { room, perGroup: room, fullGroups: fullGroups(), leastWaitMs: balance.defers ? DEFER_MS : 0 };
  }

  function openQueue(): Promise<void> {
    opening ??= rollCall
      .otherWorkers()
      .then((others) => queue.open(others.length > 0 ? HOLD_OFF_MS : 0))
      .then(parts.onQueueOpened)
      .finally(() => {
        opening = undefined;
      });
    return opening;
  }

  const leases = SHARDS.map(
    (shard) =>
      new Lease(shard, {
        worker: rollCall.id,
        queue,
        appetite,
        openQueue,
        log,
        startLane(name, tenure) {
          const group = groupOfLane(name);
          // A group that is past half of its share needs the room more than it needs to linger.
          const lingerMs = heldOfGroup.of(group) > 2 * heldOfGroup.roomFor(group, maxLanes) ? 0 : LINGER_MS;
          const lane = new LaneDriver(name, { ...tenure, lingerMs }, parts.lanes);
          held.set(name, lane);
          heldOfGroup.add(group, 1);
          if (stopping) queueMicrotask(() => lane.send({ type: "leave" }));
          return lane;
        },
        onLaneEnded({ owner: { name }, load }) {
          balance.loadOfEnded += load;
          held.delete(name);
          heldOfGroup.add(groupOfLane(name), -1);
        },
      }),
  );

  /** A group that has its whole share lets its oldest lanes go, so that those which wait for room get their turn. */
  function rotateFullGroups(): void {
    const full = fullGroups();
    const byGroup = groupBy(full.length > 0 ? held.values() : [], ({ owner }) => groupOfLane(owner.name));
    for (const lanes of full.map((group) => byGroup.get(group) ?? []))
      for (const lane of lanes.slice(0, Math.ceil(lanes.length / 10))) lane.send({ type: "leave" });
  }

  async function evenOut(): Promise<void> {
    rotateFullGroups();
    const lanes = [...held.values()].map((lane) => ({ lane, load: lane.load }));
    for (const { lane } of lanes) lane.load = 0;
    balance.load = lanes.reduce((sum, { load }) => sum + load, balance.loadOfEnded);
    balance.loadOfEnded = 0;
    const others = (await rollCall.otherWorkers()).map(({ load = 0 }) => load);
    balance.defers = isOverloaded(balance.load, others);
    const shed = balance.roundsToWait-- > 0 ? [] : lanesToShed(lanes, others);
    if (shed.length > 0) balance.roundsToWait = ROUNDS_TO_SETTLE;
    for (const { lane } of shed) lane.send({ type: "leave" });
  }

  function watchLeases(): void {
    for (const lease of leases) lease.dropIfExpired();
    metrics.lanesHeld.set(held.size);
    metrics.inFlight.set([...held.values()].reduce((sum, { state }) => sum + state.inFlight, 0));
  }

  async function awaitHandBack(ms: number): Promise<void> {
    const end = performance.now() + ms;
    while (!leases.every((lease) => lease.isEmpty) && performance.now() < end) await pause(10);
  }

  await rollCall.reportLoad(() => balance.load);
  parts.waker.preferLocal((name, due, offer) => {
    const lane = held.get(name);
    lane?.wake(due, offer);
    return lane !== undefined;
  });
  await queue.listen(rollCall.id, (shard) => leases[shard]?.exchangeWithin(0));
  await Promise.all(leases.map((lease) => lease.exchangeWithin(0)));
  const chores = [
    repeat({ purpose: "share the lanes with other workers", everyMs: BALANCE_EVERY_MS, log }, evenOut),
    repeat({ purpose: "check leases", everyMs: 1000, log }, async () => watchLeases()),
  ];

  return {
    async stop(graceMs) {
      stopping = true;
      for (const lane of held.values()) lane.send({ type: "leave" });
      await awaitHandBack(graceMs);
      for (const lane of held.values()) lane.interrupt();
      await awaitHandBack(HAND_BACK_MS);
      for (const chore of chores) chore.stop();
      for (const lease of leases) lease.close();
    },
  };
}
