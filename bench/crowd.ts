// What a healthy endpoint must not notice: endpoints that hang, and a huge backlog.
import { setTimeout as delay } from "node:timers/promises";
import { createClient } from "redis";
import { bulkLoad } from "./bulk-load.js";
import type { Hookwright } from "./hookwright-service.js";
import { payloadOf } from "./payload.js";
import type { Receiver } from "./receiver.js";
import { sum } from "./statistics.js";

const HANGING_ENDPOINTS = 100;
const EVENTS_FOR_EACH = 200;
const BACKLOG = 1_000_000;
/** Longer than a sweep, which finds rows that were written behind the server's back. */
const NOTICED_MS = 7000;

/** The size of the keys alone. The rest of Redis's memory is buffers, which come and go. */
async function redisKib(url: string): Promise<number> {
  const client = await createClient({ url }).connect();
  const sizes = await Promise.all((await client.keys("*")).map(async (key) => Number(await client.memoryUsage(key))));
  client.destroy();
  return sum(sizes) / 1024;
}

export async function crowd(server: Hookwright, { silentUrl }: Receiver, signal: AbortSignal) {
  const api = server.api();
  // With no circuit breaker, they go on hanging.
  const hanging = { url: silentUrl, circuit: { failure_threshold: 0 } };
  for (let made = 0; made < HANGING_ENDPOINTS; made++)
    await api.post("/v1/endpoints", { ...hanging, event_types: ["stuck"] });
  await api.post("/v1/events/batch", {
    events: Array(EVENTS_FOR_EACH).fill({ type: "stuck", payload: JSON.parse(payloadOf(0)) }),
  });
  const to = await api.post("/v1/endpoints", hanging);

  async function sizeAfter(count: number): Promise<number> {
    await bulkLoad(server.mongodbUrl(), count, { to, status: "queued" }, signal);
    await delay(NOTICED_MS, undefined, { signal });
    return redisKib(server.redisUrl());
  }
  return { atATenth: await sizeAfter(BACKLOG / 10), atEnd: await sizeAfter(BACKLOG - BACKLOG / 10) };
}
