import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "../src/base/errors.js";

const POLL_MS = 100;

/** Asks until the answer is truthy, and returns it. An error counts as "not yet". */
export async function until<Value>(
  what: string,
  ask: () => Value | Promise<Value>,
  withinMs = 60_000,
): Promise<Exclude<NonNullable<Value>, false>> {
  let cause = "";
  for (const deadline = performance.now() + withinMs; performance.now() < deadline; await sleep(POLL_MS)) {
    try {
      const value = await ask();
      if (value) return value as Exclude<NonNullable<Value>, false>;
    } catch (error) {
      cause = `: ${describeError(error)}`;
    }
  }
  throw new Error(`waited ${withinMs / 1000} s for ${what}${cause}`);
}

/** As `until`, for a wait whose failure the checker will describe better. */
export const giveTime = (withinMs: number, ask: () => unknown): Promise<unknown> =>
  until("it", ask, withinMs).catch(() => {});
