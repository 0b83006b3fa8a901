// Applications' rate limits, which all workers count in Redis. A worker asks once for all of an application's lanes,
// and they take turns at what it gets.
import { HOUR_MS } from "../../base/limits.js";
import { pause } from "../../base/timing.js";
import type { ConfigCache } from "../../config/config-cache.js";
import type { ApplicationDoc } from "../../model/application.js";
import type { Grant, RateCounters, RateWindow } from "../../queue/rate-counters.js";

/** A permit counts from when it was granted, so it must be used soon after. */
const PERMIT_LIFE_MS = 100;
const MOST_AT_ONCE = 128;
/** A limit may have been raised meanwhile. */
const LONGEST_WAIT_MS = 500;

export function windowsOf(application: ApplicationDoc | undefined): RateWindow[] {
  if (!application) return [];
  const { rateLimitPerSecond: second = 0, rateLimitPerMinute: minute = 0, rateLimitPerHour: hour = 0 } = application;
  if (second + minute + hour === 0) return [];
  return [
    { limit: second, ms: 1000 },
    { limit: minute, ms: 60_000 },
    { limit: hour, ms: HOUR_MS },
  ].filter(({ limit }) => limit > 0);
}

export interface PermitSeeker {
  /** How many attempts it could start at once. */
  wanted: number;
  /** False once its lane has been handed back. */
  isWaiting(): boolean;
  /** Called with a permit in hand. Returns whether it has used that. */
  use(): boolean;
  /** Called in place of `use` if the application no longer has a limit. */
  askAgain(): void;
}

export type Permits = (application: ApplicationDoc, seeker: PermitSeeker) => void;

interface Pool {
  seekers: PermitSeeker[];
  /** The permits in hand. */
  grant: Grant;
  usableUntil: number;
  onSeeker?: () => void;
}

export function createPermits(counters: Pick<RateCounters, "permits">, configs: Pick<ConfigCache, "find">): Permits {
  const pools = new Map<string, Pool>();

  function handOut(pool: Pool): void {
    while (pool.seekers.length > 0 && pool.grant.granted > 0 && performance.now() < pool.usableUntil)
      if (pool.seekers.shift()?.use()) pool.grant.granted--;
  }

  /** Gives back what is unused, which would otherwise count for as long as an hour, and asks for what is wanted. */
  async function trade({ _id, project }: ApplicationDoc, pool: Pool): Promise<number> {
    const windows = windowsOf((await configs.find(project))?.applications.byId.get(_id));
    pool.seekers = pool.seekers.filter((seeker) => seeker.isWaiting());
    const unused = pool.grant;
    pool.grant = { granted: 0, at: 0 };
    if (windows.length === 0) {
      for (const seeker of pool.seekers.splice(0)) seeker.askAgain();
      return 0;
    }
    const wanted = pool.seekers.slice(0, MOST_AT_ONCE).reduce((sum, seeker) => sum + seeker.wanted, 0);
    const { granted, at, waitMs } = await counters.permits(_id, Math.min(wanted, MOST_AT_ONCE), windows, unused);
    pool.grant = { granted, at };
    pool.usableUntil = performance.now() + PERMIT_LIFE_MS;
    return granted === 0 && wanted > 0 ? Math.max(1, waitMs) : 0;
  }

  async function serve(application: ApplicationDoc, pool: Pool): Promise<void> {
    while (pool.seekers.length > 0 || pool.grant.granted > 0) {
      const waitMs = await trade(application, pool).catch(() => LONGEST_WAIT_MS);
      if (waitMs > 0) await pause(Math.min(waitMs, LONGEST_WAIT_MS));
      for (handOut(pool); pool.grant.granted > 0 && performance.now() < pool.usableUntil; handOut(pool)) {
        await new Promise<void>((resume) => {
          pool.onSeeker = resume;
          setTimeout(resume, pool.usableUntil - performance.now());
        });
      }
    }
    pools.delete(application._id);
  }

  return (application, seeker) => {
    const known = pools.get(application._id);
    const pool = known ?? { seekers: [], grant: { granted: 0, at: 0 }, usableUntil: 0 };
    pools.set(application._id, pool);
    pool.seekers.push(seeker);
    if (known) known.onSeeker?.();
    else void serve(application, pool);
  };
}
