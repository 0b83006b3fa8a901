import { clock } from "./clock.js";
import { wrongState } from "./errors.js";
import { LIMITS } from "./limits.js";

/**
 * The secrets that still work after a rotation, newest first: the one that is replaced now, and those from earlier
 * rotations, none of which outlasts it.
 */
export function inGrace<Secret extends object>(
  replaced: Secret,
  earlier: (Secret & { expiresAt: number })[],
  graceMs: number,
): (Secret & { expiresAt: number })[] {
  const now = clock.now();
  const expiresAt = now + graceMs;
  const capped = earlier.map((each) => ({ ...each, expiresAt: Math.min(each.expiresAt, expiresAt) }));
  const working = capped.filter((each) => each.expiresAt > now);
  if (working.length >= LIMITS.secretsInGrace) {
    throw wrongState(
      `${working.length} replaced secrets are still in their grace period: wait, or end them with grace_period_seconds 0`,
    );
  }
  return [{ ...replaced, expiresAt }, ...working];
}
