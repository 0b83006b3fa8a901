import { setTimeout as sleep } from "node:timers/promises";
import { repeat, waitAtMost } from "../../base/timing.js";
import { type LaneQueue, PARTITIONS } from "../../queue/lane-queue.js";
import type { Metrics } from "../../telemetry/metrics.js";
import type { Sweep } from "../recovery/sweep.js";
import type { LaneParts } from "./lane.js";
import { createLeases } from "./leases.js";
import type { RollCall } from "./roll-call.js";
import type { Waker } from "./waker.js";

const MAX_LANES = 10_000;
const POLL_MS = 1000;
const RENEW_MS = 2000;
/** After Redis has lost its data, live holders get this long to declare their lanes. It outlasts a renewal. */
const TRUCE_MS = RENEW_MS + 1000;
/** A worker that holds more than its share answers a call for work this much later, so that another is first. */
const DEFER_MS = 25;
const HAND_BACK_MS = 1000;

export interface WorkerParts extends LaneParts {
  queue: LaneQueue;
  waker: Waker;
  sweep: Sweep;
  rollCall: RollCall;
  metrics: Metrics;
}

export interface Worker {
  /** Gives attempts under way `graceMs` to finish, cuts off the rest, and hands every lane back. */
  stop(graceMs: number): Promise<void>;
}

/** Takes lanes from the queue, keeps their leases, and evens its load with that of other workers. */
export async function startWorker(parts: WorkerParts): Promise<Worker> {
  const { queue, waker, sweep, rollCall, metrics, log } = parts;
  const { id } = rollCall;
  const leases = createLeases(id, queue, parts);
  const { held } = leases;
  const polls = PARTITIONS.map(() => ({
    running: false,
    again: false,
    timer: undefined as NodeJS.Timeout | undefined,
  }));
  let fairShare = MAX_LANES;
  let opening: Promise<void> | undefined;
  let stopping = false;

  async function openQueue(): Promise<void> {
    const others = await rollCall.otherWorkers();
    await queue.open(others.length > 0 ? TRUCE_MS : 0);
    await leases.renew();
    sweep.soon();
  }

  /** Returns when to ask again. */
  async function take(partition: number): Promise<number> {
    if (held.size > fairShare) await sleep(DEFER_MS);
    if (opening) await opening;
    if (stopping || held.size >= MAX_LANES) return POLL_MS;
    const askedAt = performance.now();
    const taken = await queue.take(id, partition, MAX_LANES - held.size);
    if (!taken) {
      opening ??= openQueue().finally(() => {
        opening = undefined;
      });
      await opening;
      return 0;
    }
    for (const lane of taken.lanes) leases.accept(lane, askedAt);
    if (stopping) for (const lane of held.values()) lane.leave();
    return Math.min(taken.moreInMs ?? POLL_MS, POLL_MS);
  }

  async function poll(partition: number): Promise<void> {
    const state = polls[partition];
    if (!state || stopping) return;
    state.again = state.running;
    if (state.running) return;
    clearTimeout(state.timer);
    state.running = true;
    // The link to Redis logs its own failures.
    const waitMs = await take(partition).catch(() => POLL_MS / 2);
    state.running = false;
    if (state.again || waitMs === 0) void poll(partition);
    else state.timer = setTimeout(poll, waitMs, partition).unref();
  }

  async function balance(): Promise<void> {
    const others = await rollCall.otherWorkers();
    const total = others.reduce((sum, { lanes = 0 }) => sum + lanes, held.size);
    fairShare = others.length > 0 ? Math.ceil(total / (others.length + 1)) : MAX_LANES;
    // A full worker also lets some go, so that lanes which wait for room get their turn.
    const keep = held.size >= MAX_LANES ? Math.min(fairShare, MAX_LANES * 0.9) : fairShare * 1.1;
    const surplus = Math.max(0, Math.floor(held.size - keep));
    for (const lane of [...held.values()].slice(0, surplus)) lane.leave();
  }

  function watch(): void {
    leases.dropExpired();
    metrics.lanesHeld.set(held.size);
    metrics.inFlight.set([...held.values()].reduce((sum, lane) => sum + lane.inFlight, 0));
  }

  await rollCall.countLanes(() => held.size);
  waker.preferLocal(held);
  await queue.listen(id, { work: poll, wake: (lane) => held.get(lane)?.wake() });
  await Promise.all(PARTITIONS.map(poll));
  const chores = [
    repeat({ purpose: "renew leases", everyMs: RENEW_MS, log }, leases.renew),
    repeat({ purpose: "share the lanes with other workers", everyMs: RENEW_MS, log }, balance),
    repeat({ purpose: "check leases", everyMs: POLL_MS, log }, async () => watch()),
  ];

  return {
    async stop(graceMs) {
      stopping = true;
      for (const lane of held.values()) lane.leave();
      await waitAtMost(graceMs, leases.allReleased());
      for (const lane of held.values()) lane.interrupt();
      for (const chore of chores) chore.stop();
      await waitAtMost(HAND_BACK_MS, leases.allReleased());
    },
  };
}
