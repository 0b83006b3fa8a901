import { RoundRobin } from "./round-robin.js";
import { inNextRound } from "./rounds.js";

/** Runs a short task now, or in a later round of the event loop if this round has had its share of them. */
export type Ration = (tenant: string, task: () => void) => void;

/** For tasks that come by the thousand. Tenants take turns, so a flood delays only its own. */
export function createRation(perRound: number): Ration {
  const waiting = new RoundRobin<() => void>();
  let used = 0;

  function nextRound(): void {
    for (used = 0; used < perRound && !waiting.isEmpty; ) {
      used++;
      waiting.shift()?.();
    }
    if (used > 0) inNextRound(nextRound);
  }

  return (tenant, task) => {
    if (used >= perRound || !waiting.isEmpty) return waiting.push(tenant, task);
    if (used++ === 0) inNextRound(nextRound);
    task();
  };
}
