import { RoundRobin } from "./round-robin.js";
import { Tally } from "./tally.js";

/** Runs a task once its tenant has a slot. Callers bound how many tasks may wait. */
export type FairGate = <T>(tenant: string, task: () => Promise<T>) => Promise<T>;

interface Slots {
  total: number;
  perTenant: number;
  /** So many of the total go only to a tenant that has no task running, so that a few slow tenants cannot take all. */
  reserved?: number;
}

/** Lets at most `perTenant` tasks of one tenant run at once, and `total` in all. Waiting tenants take turns. */
export function createFairGate({ total, perTenant, reserved = 0 }: Slots): FairGate {
  const running = new Tally();
  const waiting = new RoundRobin<() => void>();

  function takeSlot(tenant: string): boolean {
    const held = running.of(tenant);
    if (held >= perTenant || running.total >= (held > 0 ? total - reserved : total)) return false;
    running.add(tenant, 1);
    return true;
  }

  return async (tenant, task) => {
    if (!takeSlot(tenant)) await new Promise<void>((admit) => waiting.push(tenant, admit));
    try {
      return await task();
    } finally {
      running.add(tenant, -1);
      for (let admit = waiting.shift(takeSlot); admit; admit = waiting.shift(takeSlot)) admit();
    }
  };
}
