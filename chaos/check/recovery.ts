import { type Fault, type History, isAcknowledged, isFinal } from "../history.js";
import type { ArrivalIndex } from "./findings.js";

/** How soon deliveries must resume after a worker's death or a store's return. */
export const RESUME_WITHIN_MS = 20_000;

/** Faults that overlap in time. Recovery is timed from the end of the last. */
export interface Outage {
  faults: Fault[];
  until: number;
}

export function outagesOf(faults: Fault[]): Outage[] {
  const outages: Outage[] = [];
  for (const fault of faults) {
    const last = outages.at(-1);
    if (last && fault.from <= last.until) {
      last.faults.push(fault);
      last.until = Math.max(last.until, fault.until);
    } else outages.push({ faults: [fault], until: fault.until });
  }
  return outages;
}

/** How long after `time` every target had taken an event that was first sent after it. Infinity if one never did. */
export function timeToResume({ publishes, arrivals }: Pick<History, "publishes" | "arrivals">, time: number): number {
  const waiting = new Set<string>();
  for (const { targets } of publishes) for (const target of targets) waiting.add(target);
  for (const arrival of arrivals) {
    if (isFinal(arrival) && (publishes[arrival.serial]?.sentAt ?? 0) > time) waiting.delete(arrival.target);
    if (waiting.size === 0) return arrival.at - time;
  }
  return Number.POSITIVE_INFINITY;
}

/** How long after `time` the last of the acknowledged events from before it was taken. */
export function timeToCatchUp({ publishes }: Pick<History, "publishes">, index: ArrivalIndex, time: number): number {
  let last = time;
  for (const publish of publishes) {
    if (publish.sentAt > time || !isAcknowledged(publish)) continue;
    for (const target of publish.targets) last = Math.max(last, index.endOf(publish, target));
  }
  return last - time;
}
