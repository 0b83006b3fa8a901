// The steps that loads are made of, all through the public API of one project.
import { setTimeout as delay } from "node:timers/promises";
import { type Bounds, inParallel } from "../parallel.js";
import { EVENT_TYPE, payloadOf } from "../payload.js";
import type { Defer } from "../service.js";
import { type Call, createHostileClient, NO_ANSWER } from "./hostile-client.js";
import { type Outcome, secondsSince } from "./load.js";

const CALLS_AT_ONCE = 16;
const BATCH_EVENTS = 1000;
const MAX_TRIES = 20;
const RETRY_AFTER_MS = 500;
const POLL_MS = 500;
/** How long deliveries may take to end, where a load waits for that. */
const END_PATIENCE_MS = 30_000;
const WAITING_STATUSES = ["queued", "delivering", "retrying"];

const PAYLOAD = JSON.parse(payloadOf(0));

/** An event of 1 KiB, of the type that `addEndpoints` subscribes to. */
export const event = (fields: object = {}): object => ({ type: EVENT_TYPE, payload: PAYLOAD, ...fields });

/** A POST whose body is encoded once, however often it is sent. */
export const prepared = (path: string, body: object): Call => ({
  method: "POST",
  path,
  body: Buffer.from(JSON.stringify(body)),
});

export const isSuccess = (status: number): boolean => status >= 200 && status < 300;
const isPushBack = (status: number): boolean => status === 429 || status === 503;

/** Counts by status, as in `publishes: 201 x 40, 503 x 2`. */
export function tally(what: string, statuses: number[]): string {
  const counts = new Map<number, number>();
  for (const status of statuses.toSorted()) counts.set(status, (counts.get(status) ?? 0) + 1);
  return `${what}: ${[...counts].map(([status, count]) => `${status || "no answer"} x ${count}`).join(", ")}`;
}

/** For calls that are legal, but too many: some must succeed, and the rest may only be pushed back or cut off. */
export const underOverload = (what: string, statuses: number[]): Outcome => ({
  summary: tally(what, statuses),
  isWrong:
    !statuses.some(isSuccess) ||
    statuses.some((status) => !isSuccess(status) && !isPushBack(status) && status !== NO_ANSWER),
});

export type Tenant = ReturnType<typeof createTenant>;

export function createTenant(url: string, apiKey: string, signal: AbortSignal, defer: Defer) {
  const { call, openReader } = createHostileClient(url, apiKey, defer);

  /** Repeats a call that is pushed back, as a polite client does, and returns the reply's body. Throws if it fails. */
  async function must(method: string, path: string, body?: unknown) {
    for (let tries = 1; ; tries++) {
      signal.throwIfAborted();
      const { status, text } = await call({ method, path, body });
      if (isSuccess(status)) return text ? JSON.parse(text) : undefined;
      if (!isPushBack(status) || tries === MAX_TRIES)
        throw new Error(`${method} ${path} answered ${status}: ${text.slice(0, 200)}`);
      await delay(RETRY_AFTER_MS, undefined, { signal });
    }
  }

  /** Returns the ids. */
  async function createMany(path: string, count: number, fieldsOf: (index: number) => object): Promise<string[]> {
    const ids: string[] = [];
    await inParallel({ count, atOnce: CALLS_AT_ONCE, signal }, async (index) => {
      ids[index] = (await must("POST", path, fieldsOf(index))).id;
    });
    return ids;
  }

  async function publishBatch(events: object[], tries = 1): Promise<void> {
    const { results }: { results: { error?: object }[] } = await must("POST", "/v1/events/batch", { events });
    const refusal = results.find(({ error }) => error)?.error;
    if (!refusal) return;
    if (tries === MAX_TRIES) throw new Error(`an event was refused: ${JSON.stringify(refusal)}`);
    await delay(RETRY_AFTER_MS, undefined, { signal });
    await publishBatch(
      events.filter((_, index) => results[index].error),
      tries + 1,
    );
  }

  async function hasWaiting(): Promise<boolean> {
    for (const status of WAITING_STATUSES)
      if ((await must("GET", `/v1/deliveries?status=${status}&limit=1`)).data.length > 0) return true;
    return false;
  }

  return {
    call,
    openReader,
    must,
    createMany,
    hasWaiting,
    /** The same project, through another node. */
    through: (nodeUrl: string) => createHostileClient(nodeUrl, apiKey, defer),

    /** Each has a path of its own at the receiver. Returns their ids. */
    addEndpoints: (count: number, receiver: { url: string }, fields: object = {}) =>
      createMany("/v1/endpoints", count, (index) => ({
        url: `${receiver.url}/${index}`,
        event_types: [EVENT_TYPE],
        ...fields,
      })),

    /** Publishes in batches, one after the other, until every event is accepted. */
    async publish(count: number, eventOf: (index: number) => object = () => event(), perBatch = BATCH_EVENTS) {
      for (let from = 0; from < count; from += perBatch)
        await publishBatch(Array.from({ length: Math.min(perBatch, count - from) }, (_, at) => eventOf(from + at)));
    },

    /** Makes calls with no pause, whatever the answers, and returns their statuses. */
    async flood(bounds: Bounds & { count: number }, callOf: (index: number) => Call): Promise<number[]> {
      const statuses: number[] = [];
      await inParallel({ ...bounds, signal }, async (index) => {
        statuses.push((await call({ ...callOf(index), discardsReply: true })).status);
      });
      return statuses;
    },

    /** Waits until no delivery of the project is left waiting. It is wrong if that takes too long. */
    async awaitEnd(): Promise<Outcome> {
      const start = performance.now();
      while (await hasWaiting()) {
        if (performance.now() - start > END_PATIENCE_MS)
          return { summary: `deliveries still wait after ${secondsSince(start)}`, isWrong: true };
        await delay(POLL_MS, undefined, { signal });
      }
      return { summary: `deliveries ended in ${secondsSince(start)}` };
    },
  };
}
