import { RoundRobin } from "./round-robin.js";
import { Tally } from "./tally.js";

/** Runs a task once its tenant has a slot. Callers bound how many tasks may wait. */
export type FairGate = <T>(tenant: string, task: () => Promise<T>) => Promise<T>;

/** Lets at most `perTenant` tasks of one tenant run at once, and `total` in all. Waiting tenants take turns. */
export function createFairGate({ total, perTenant }: { total: number; perTenant: number }): FairGate {
  const running = new Tally();
  const waiting = new RoundRobin<() => void>();

  function takeSlot(tenant: string): boolean {
    if (running.total >= total || running.of(tenant) >= perTenant) return false;
    running.add(tenant, 1);
    return true;
  }

  return async (tenant, task) => {
    if (!takeSlot(tenant)) await new Promise<void>((admit) => waiting.push(tenant, admit));
    try {
      return await task();
    } finally {
      running.add(tenant, -1);
      waiting.shift(takeSlot)?.();
    }
  };
}
