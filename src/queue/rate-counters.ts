// Rate limits that all nodes share. They live only in Redis, so a loss of its data starts them afresh.
import { loadScript, type RedisLink } from "./redis-link.js";

export interface RateWindow {
  limit: number;
  ms: number;
}

export type RateCounters = ReturnType<typeof createRateCounters>;

export function createRateCounters(redis: RedisLink, namespace: string) {
  const [windows, bucket] = [loadScript("windows"), loadScript("bucket")];
  const keyOf = (name: string, part: string | number): string => `hookwright:{${namespace}:${name}}:${part}`;

  return {
    /** Grants up to `wanted` permits, so that no window's length ever holds more than its limit. */
    async permits(name: string, wanted: number, limits: RateWindow[]): Promise<{ granted: number; waitMs: number }> {
      const keys = limits.map(({ ms }) => keyOf(name, ms));
      const args = [wanted, ...limits.flatMap(({ limit, ms }) => [limit, ms])];
      const [granted, waitMs] = (await redis.run(windows, keys, args)) as [number, number];
      return { granted, waitMs };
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
