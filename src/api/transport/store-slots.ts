// Bounds how many calls read and write MongoDB at once, so that the engine and other projects find a connection.
import { createFairGate } from "../../base/fair-gate.js";

type Task<T> = () => Promise<T>;

/** Runs a task once it has a slot. */
export type WithSlot = <T>(task: Task<T>) => Promise<T>;

export interface StoreSlots {
  /** A bulky call may read megabytes, so fewer of them run at once. */
  of(tenant: string, isBulky?: boolean): WithSlot;
}

export function createStoreSlots(): StoreSlots {
  const calls = createFairGate({ total: 48, perTenant: 16, reserved: 8 });
  const bulkyCalls = createFairGate({ total: 12, perTenant: 4, reserved: 4 });
  return {
    of: (tenant, isBulky) => (task) => (isBulky ? bulkyCalls(tenant, () => calls(tenant, task)) : calls(tenant, task)),
  };
}

/** A slot that one call keeps while it works, and gives up while it waits for something other than MongoDB. */
export class KeptSlot {
  #release: (() => void) | undefined;

  constructor(private readonly withSlot: WithSlot) {}

  async take(): Promise<void> {
    this.#release = await new Promise<() => void>((taken) => this.withSlot(() => new Promise<void>(taken)));
  }

  release(): void {
    this.#release?.();
    this.#release = undefined;
  }

  async without<T>(task: Task<T>): Promise<T> {
    this.release();
    try {
      return await task();
    } finally {
      await this.take();
    }
  }
}
