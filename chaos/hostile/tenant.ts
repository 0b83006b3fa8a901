import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { chunksOf } from "../../src/base/grouping.js";
import { type Api, createApi } from "../../test/support/api.js";
import { ADMIN_KEY, type Fleet } from "../stage/fleet.js";
import { isAllFinished } from "../traffic/aftermath.js";

const CALLS_AT_ONCE = 16;
const BATCH_EVENTS = 250;
/** A call that is refused as overload is repeated for this long. */
const INSIST_MS = 30_000;
const REPEAT_AFTER_MS = 250;

export type Tenant = Awaited<ReturnType<typeof createTenant>>;

/** A new project, whose calls go to each API node in turn. */
export async function createTenant(fleet: Fleet) {
  const urls = fleet.apis().map(({ url }) => url) as [string, ...string[]];
  const { api_key: key } = await createApi(urls[0], ADMIN_KEY).post("/v1/projects", {
    name: "Hostile",
    retry_policy: { backoff: "constant", base_ms: 100 },
  });
  const apis = urls.map((url) => createApi(url, key)) as [Api, ...Api[]];
  let turn = 0;
  const nextApi = () => apis[turn++ % apis.length] as Api;

  /** Nothing if the service was too busy for the call, or for an event of its batch. */
  async function offer(path: string, body: object) {
    const reply = await nextApi().request("POST", path, body);
    if (reply.status === 429 || reply.status === 503) return undefined;
    const errors: { error: string }[] =
      reply.body?.results?.flatMap(({ error }: { error?: object }) => error ?? []) ?? [];
    if (reply.status >= 300 || errors.some(({ error }) => error !== "unavailable"))
      throw new Error(`the hostile project's ${path} was answered ${reply.status}: ${reply.text.slice(0, 300)}`);
    return errors.length > 0 ? undefined : reply.body;
  }

  async function insist(path: string, body: object) {
    for (const deadline = performance.now() + INSIST_MS; performance.now() < deadline; await sleep(REPEAT_AFTER_MS)) {
      const reply = await offer(path, body);
      if (reply) return reply;
    }
    throw new Error(`the hostile project's ${path} was refused for ${INSIST_MS / 1000} s`);
  }

  return {
    key: key as string,
    urls,
    offer,
    isIdle: (): Promise<boolean> => isAllFinished(apis[0]),
    /** Returns the ids, in order. */
    async createAll(path: string, bodies: object[]): Promise<string[]> {
      const ids: string[] = [];
      for (const some of chunksOf(bodies, CALLS_AT_ONCE))
        ids.push(...(await Promise.all(some.map(async (body) => (await insist(path, body)).id))));
      return ids;
    },
    /** Resolves once all are acknowledged. */
    async publish(events: object[]): Promise<void> {
      const keyed = events.map((event) => ({ ...event, idempotency_key: randomUUID() }));
      for (const some of chunksOf(keyed, BATCH_EVENTS)) await insist("/v1/events/batch", { events: some });
    },
  };
}
