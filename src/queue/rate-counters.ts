// Rate limits that all nodes share. They live only in Redis, so a loss of its data starts them afresh.
import { loadScript, type RedisLink } from "./redis-link.js";

export interface RateWindow {
  limit: number;
  ms: number;
}

/** Permits that were granted together, at a time by Redis's clock. */
export interface Grant {
  granted: number;
  at: number;
}

export type RateCounters = ReturnType<typeof createRateCounters>;

export function createRateCounters(redis: RedisLink, namespace: string) {
  const [windows, bucket] = [loadScript("windows"), loadScript("bucket")];
  const keyOf = (name: string, part: string | number): string => `hookwright:{${namespace}:${name}}:${part}`;

  return {
    /** Takes back `unused`, and grants up to `wanted`, so that no window's length ever holds more than its limit. */
    async permits(
      name: string,
      wanted: number,
      limits: RateWindow[],
      unused?: Grant,
    ): Promise<Grant & { waitMs: number }> {
      const keys = limits.map(({ ms }) => keyOf(name, ms));
      const args = [wanted, unused?.granted ?? 0, unused?.at ?? 0, ...limits.flatMap(({ limit, ms }) => [limit, ms])];
      const [granted, waitMs, at] = (await redis.run(windows, keys, args)) as [number, number, number];
      return { granted, waitMs, at };
    },
    /** Forgets the permits that were granted. */
    forget: (name: string, limits: RateWindow[]): Promise<unknown> =>
      redis.remove(limits.map(({ ms }) => keyOf(name, ms))),

    async token(name: string, perSecond: number, burst: number) {
      const reply = (await redis.run(bucket, [keyOf(name, "bucket")], [perSecond, burst])) as [
        number,
        number,
        number,
        number,
      ];
      return { isTaken: reply[0] === 1, remaining: reply[1], waitMs: reply[2], fullInMs: reply[3] };
    },
  };
}
