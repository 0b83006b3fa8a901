import { setTimeout as delay } from "node:timers/promises";
import type { Meter, Round, Traffic } from "./meter.js";
import { type PerPart, watchCpu } from "./process-usage.js";
import type { Service } from "./service.js";
import { sum } from "./statistics.js";

const QUIET_WINDOW_MS = 250;
const QUIET_CPU_MS = 20;
const MAX_QUIET_WINDOWS = 20;
const LEAST_SIZED_EVENTS = 200;

export interface ContenderTraffic extends Traffic {
  /**
   * Publishes as many events as the last round's rate would deliver in the round's time.
   * This is for traffic that is accepted far faster than it is delivered, whose backlog would take minutes.
   */
  isSizedByRate?: boolean;
}

export interface CostedRound extends Round {
  cpuMs: PerPart;
}

export interface Contender extends Service {
  /** A round of the workload's traffic, with the CPU time that it cost. */
  run(seconds: number, changes?: Traffic): Promise<CostedRound>;
  /** Resolves once the service has finished what it was given. */
  settle(): Promise<void>;
}

/** Outcomes are recorded after the last arrival. That work belongs to this round, and must not slow the next. */
async function awaitQuiet(pids: PerPart, signal: AbortSignal): Promise<void> {
  for (let window = 0; window < MAX_QUIET_WINDOWS; window++) {
    const used = watchCpu(pids);
    await delay(QUIET_WINDOW_MS, undefined, { signal });
    const cpuMs = sum(Object.values(used()));
    if (Number.isNaN(cpuMs) || cpuMs <= QUIET_CPU_MS) return;
  }
}

export function createContender(
  service: Service,
  meter: Meter,
  traffic: ContenderTraffic,
  signal: AbortSignal,
): Contender {
  const settle = () => awaitQuiet(service.pids(), signal);
  let lastRate = 0;
  return {
    ...service,
    settle,
    async run(seconds, changes) {
      const size = traffic.isSizedByRate && { events: Math.max(LEAST_SIZED_EVENTS, Math.round(lastRate * seconds)) };
      const used = watchCpu(service.pids());
      const round = await meter.round(service.target(), { ...traffic, ...size, ...changes }, seconds);
      lastRate = round.deliveriesPerSecond;
      await settle();
      return { ...round, cpuMs: used() };
    },
  };
}
