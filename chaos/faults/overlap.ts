import { waitAtMost } from "../../src/base/timing.js";

export interface Span {
  from: number;
  until: number;
}

/**
 * Runs one fault, or two so that their times overlap. The second starts `delayMs` after the first, or as the first
 * ends if that is sooner.
 */
export async function runOverlapping(faults: (() => Promise<unknown>)[], delayMs: number): Promise<Span[]> {
  const [first, ...others] = faults;
  if (!first) return [];
  const from = performance.now();
  const running = first();
  await waitAtMost(delayMs, running);
  const later = runOverlapping(others, delayMs);
  const [until, spans] = await Promise.all([running.then(() => performance.now()), later]);
  return [{ from, until }, ...spans];
}
