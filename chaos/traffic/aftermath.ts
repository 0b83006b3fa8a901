import type { Api } from "../../test/support/api.js";
import { findLeftovers } from "../check/leftovers.js";
import type { Aftermath } from "../history.js";
import type { RedisStore } from "../stage/redis.js";
import { giveTime } from "../waiting.js";
import { readRedisKeys } from "./redis-keys.js";

/** Longer than the sweep and a lease take together. */
const SETTLE_MS = 25_000;
const UNFINISHED_LISTS = [
  ...["queued", "delivering", "retrying"].map((status) => `/v1/deliveries?status=${status}`),
  ...["queued", "delivering"].map((status) => `/v1/events?status=${status}`),
];

type ExportedEvent = { id: string; status: string; idempotency_key: string | null };
type ExportedDelivery = { event_id: string; url: string; status: string };

/** Whether the project of this key has no event or delivery under way. */
export async function isAllFinished(api: Api): Promise<boolean> {
  for (const list of UNFINISHED_LISTS) if ((await api.get(`${list}&limit=1`)).data.length > 0) return false;
  return true;
}

/** Lets the service finish, and reads what it then says. */
export async function readAftermath([api, otherApi = api]: [Api, ...Api[]], redis: RedisStore): Promise<Aftermath> {
  await giveTime(SETTLE_MS, () => isAllFinished(api));
  const [events, deliveries] = await Promise.all([
    api.get("/v1/deliveries/export?type=events") as Promise<ExportedEvent[]>,
    otherApi.get("/v1/deliveries/export") as Promise<ExportedDelivery[]>,
    giveTime(SETTLE_MS, async () => [...findLeftovers(await readRedisKeys(redis))].length === 0),
  ]);
  return {
    events: events.map(({ id, status, idempotency_key }) => ({
      id,
      status,
      idempotencyKey: idempotency_key ?? undefined,
    })),
    deliveries: deliveries.map(({ event_id, url, status }) => ({
      eventId: event_id,
      target: new URL(url).pathname,
      status,
    })),
    redisKeys: await readRedisKeys(redis),
  };
}
