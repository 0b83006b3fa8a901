// Shares the event loop. Work that can keep it busy for long goes in slices, and waits for a turn before each. One
// turn is given in each round of the loop, so everyone's sockets are served between any two slices.

import { RoundRobin } from "./round-robin.js";
import { inNextRound } from "./rounds.js";

export const SLICE_MS = 5;
/** Reading the clock costs about as much as a small item does. */
const ITEMS_PER_LOOK = 16;

const waiting = new RoundRobin<() => void>();

function giveTurn(): void {
  waiting.shift()?.();
  if (!waiting.isEmpty) inNextRound(giveTurn);
}

/** Resolves in a later round of the event loop. Tenants that wait take turns. */
export function nextTurn(tenant: string): Promise<void> {
  if (waiting.isEmpty) inNextRound(giveTurn);
  return new Promise((resume) => waiting.push(tenant, resume));
}

/** `Array.map`, in slices. A list that takes less than one slice waits for no turn. */
export async function mapInTurns<Item, Result>(
  tenant: string,
  items: readonly Item[],
  each: (item: Item, index: number) => Result,
  itemsPerLook = ITEMS_PER_LOOK,
): Promise<Result[]> {
  const results: Result[] = [];
  let sliceEnd = performance.now() + SLICE_MS;
  for (const item of items) {
    const done = results.push(each(item, results.length));
    if (done % itemsPerLook > 0 || done === items.length || performance.now() < sliceEnd) continue;
    await nextTurn(tenant);
    sliceEnd = performance.now() + SLICE_MS;
  }
  return results;
}

/** The time that each tenant's `timed` work has taken in this round of the event loop. */
const spentMs = new Map<string, number>();

export function spend(tenant: string, ms: number): void {
  if (spentMs.size === 0) inNextRound(() => spentMs.clear());
  spentMs.set(tenant, (spentMs.get(tenant) ?? 0) + ms);
}

export const sliceLeftMs = (tenant: string): number => SLICE_MS - (spentMs.get(tenant) ?? 0);

/** Runs work that counts towards the tenant's slice of this round, whichever of its requests it is for. */
export function timed<Result>(tenant: string, work: () => Result): Result {
  const startedAt = performance.now();
  try {
    return work();
  } finally {
    spend(tenant, performance.now() - startedAt);
  }
}

/** Whether the tenant should wait for a turn before more `timed` work. */
export const hasSpentSlice = (tenant: string): boolean => sliceLeftMs(tenant) <= 0;
