import { tooMany } from "../../base/errors.js";
import type { ProjectDoc } from "../../model/project.js";
import type { RateCounters } from "../../queue/rate-counters.js";

/** Spends one of a project's calls, and writes where it stands into `headers`. Without Redis, calls are let through. */
export async function spendCall(
  project: ProjectDoc,
  counters: RateCounters,
  headers: Record<string, string>,
): Promise<void> {
  const { _id, rateLimitPerSecond: rate = 0 } = project;
  const burst = project.rateLimitBurst || rate;
  const state = await counters.token(`api ${_id}`, rate, burst).catch(() => undefined);
  if (!state) return;
  headers["x-ratelimit-limit"] = String(burst);
  headers["x-ratelimit-remaining"] = String(state.remaining);
  headers["x-ratelimit-reset"] = String(Math.ceil((Date.now() + state.fullInMs) / 1000));
  if (!state.isTaken)
    throw tooMany(`the project's rate limit is ${rate} calls a second, in bursts of up to ${burst}`, state.waitMs);
}
