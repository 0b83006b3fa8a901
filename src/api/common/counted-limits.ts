// Keeps the number of records of a kind within its limit, however many nodes create them at once.
import { setTimeout as sleep } from "node:timers/promises";
import { unavailable, wrongState } from "../../base/errors.js";
import { LIMITS } from "../../base/limits.js";
import { isDuplicate, isStoreError } from "../../store/connection.js";
import type { Store } from "../../store/store.js";

const LOOK_AGAIN_MS = 15;
/** Ends in time for the caller to hear why. */
const WAIT_MS = LIMITS.callMs - 1000;

const atMost = (what: string) => (limit: number) => `there can be at most ${limit} ${what}: remove one first`;

const REFUSALS = {
  apiKeys: atMost("API keys"),
  transforms: atMost("transforms"),
  hooks: atMost("hooks"),
  eventTypes: atMost("event types"),
  openInvitations: atMost("open invitations"),
  personalTokens: atMost("personal tokens"),
  projectsPerUser: atMost("projects of one user"),
  subscriptionsPerEndpoint: (limit) =>
    `an endpoint can have at most ${limit} subscriptions: use a pattern such as order.*`,
  unfinishedJobs: (limit) => `${limit} jobs are unfinished, which is the limit: wait for one, or cancel it`,
} satisfies Partial<Record<keyof typeof LIMITS, (limit: number) => string>>;

export interface Addition {
  limit: keyof typeof REFUSALS;
  /** Whose records are counted together. */
  owner: string;
  /** How many are stored now. It must ask MongoDB, and no cache. */
  count(): Promise<number>;
  /** How many records are added, if not one. */
  places?: number;
}

/**
 * Runs `insert` if its records fit. It claims their places and then counts, so each earlier insert is in the count,
 * or ahead in the line, or both. Inserts wait for one another only while those ahead could take the last places.
 */
export async function withinLimit<T>(
  { claims }: Pick<Store, "claims">,
  { limit, owner, count, places = 1 }: Addition,
  insert: () => Promise<T>,
): Promise<T> {
  if (places === 0) return insert();
  const group = `${limit} ${owner}`;
  const giveUpAt = performance.now() + WAIT_MS;
  const claim = await claims.open(group, places);
  let mayStillLand = false;
  try {
    for (let { ahead } = claim; ; ahead = await claims.aheadOf(group, claim.id)) {
      const spare = LIMITS[limit] - (await count()) - places;
      if (spare < 0) throw wrongState(REFUSALS[limit](LIMITS[limit]));
      if (performance.now() > giveUpAt) throw unavailable("other calls may be taking the last places within the limit");
      if (spare >= ahead) break;
      await sleep(LOOK_AGAIN_MS);
    }
    return await insert().catch((error) => {
      mayStillLand = isStoreError(error) && !isDuplicate(error);
      throw error;
    });
  } finally {
    // A claim that stays lapses by itself.
    if (!mayStillLand) await claims.close(group, claim.id).catch(() => {});
  }
}
