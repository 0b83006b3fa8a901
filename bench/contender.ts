import { setTimeout as delay } from "node:timers/promises";
import type { Meter, Round, Traffic } from "./meter.js";
import { type PerPart, watchCpu } from "./process-usage.js";
import type { Service } from "./service.js";
import { sum } from "./statistics.js";

const QUIET_WINDOW_MS = 250;
const QUIET_CPU_MS = 20;
const MAX_QUIET_WINDOWS = 20;

export interface Contender extends Service {
  /** A round of the workload's traffic, with the CPU time that it cost. */
  run(seconds: number, changes?: Traffic): Promise<Round & { cpuMs: PerPart }>;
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

export function createContender(service: Service, meter: Meter, traffic: Traffic, signal: AbortSignal): Contender {
  return {
    ...service,
    async run(seconds, changes) {
      const used = watchCpu(service.pids());
      const round = await meter.round(service.target(), { ...traffic, ...changes }, seconds);
      await awaitQuiet(service.pids(), signal);
      return { ...round, cpuMs: used() };
    },
  };
}
