import type { Api } from "../../test/support/api.js";
import type { Aftermath } from "../history.js";
import type { RedisStore } from "../stage/redis.js";
import { giveTime } from "../waiting.js";

/** Longer than the sweep and a lease take together. */
const SETTLE_MS = 25_000;
const UNFINISHED_LISTS = [
  ...["queued", "delivering", "retrying"].map((status) => `/v1/deliveries?status=${status}`),
  ...["queued", "delivering"].map((status) => `/v1/events?status=${status}`),
];

type ExportedEvent = { id: string; status: string; idempotency_key: string | null };
type ExportedDelivery = { event_id: string; url: string; status: string };

async function keysLeftIn(redis: RedisStore): Promise<string[]> {
  const left: string[] = [];
  for (const master of await redis.masters()) {
    for (const key of await master.command<string[]>("KEYS", "*"))
      if (!key.endsWith(":stream") || (await master.command<number>("XLEN", key)) > 0) left.push(key);
  }
  return left;
}

async function isAllFinished(api: Api): Promise<boolean> {
  for (const list of UNFINISHED_LISTS) if ((await api.get(`${list}&limit=1`)).data.length > 0) return false;
  return true;
}

/** Lets the service finish, and reads what it then says. */
export async function readAftermath([api, otherApi = api]: [Api, ...Api[]], redis: RedisStore): Promise<Aftermath> {
  await giveTime(SETTLE_MS, () => isAllFinished(api));
  const [events, deliveries] = await Promise.all([
    api.get("/v1/deliveries/export?type=events") as Promise<ExportedEvent[]>,
    otherApi.get("/v1/deliveries/export") as Promise<ExportedDelivery[]>,
    giveTime(SETTLE_MS, async () => (await keysLeftIn(redis)).length === 0),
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
    redisKeys: await keysLeftIn(redis),
  };
}
