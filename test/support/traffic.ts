import { expect } from "vitest";
import type { Api } from "./api.js";
import type { Receiver } from "./receiver.js";

/** Publishes `count` events in batches, and returns their ids in order. */
export async function publishMany(api: Api, count: number, eventOf: (index: number) => object) {
  const ids: string[] = [];
  for (let first = 0; first < count; first += 1000) {
    const events = Array.from({ length: Math.min(1000, count - first) }, (_, offset) => eventOf(first + offset));
    const { results } = await api.post("/v1/events/batch", { events });
    ids.push(...results.map(({ event }) => event.id));
  }
  return ids;
}

/** Publishes as a careful client does: under one key, to each node in turn, until one acknowledges. */
export async function publishSurely(nodes: Api[], event: object & { idempotency_key: string }, firstNode = 0) {
  let turn = firstNode;
  let reply: { status: number; body: { id: string } } | undefined;
  const send = async () => {
    reply = await nodes[turn++ % nodes.length].request("POST", "/v1/events", event).catch(() => undefined);
    return reply?.status;
  };
  await expect.poll(send, { timeout: 40_000, interval: 10 }).toBe(201);
  return reply.body.id;
}

export const acceptedIds = (receiver: Receiver) =>
  new Set(receiver.arrivals.filter(({ status }) => status === 200).map(({ id }) => id));

export async function awaitAccepted(receiver: Receiver, ids: string[], timeout = 40_000) {
  const missing = () => {
    const accepted = acceptedIds(receiver);
    return ids.filter((id) => !accepted.has(id)).length;
  };
  await expect.poll(missing, { timeout, interval: 50 }).toBe(0);
}

/** For payloads `{key, step}`: each key's steps, in the order in which they were first accepted. */
export function acceptedSteps(receiver: Receiver) {
  const steps: Record<string, number[]> = {};
  for (const { status, text } of receiver.arrivals) {
    const { key, step } = JSON.parse(text);
    steps[key] ??= [];
    if (status === 200 && !steps[key].includes(step)) steps[key].push(step);
  }
  return steps;
}

export const countTo = (length: number) => Array.from({ length }, (_, index) => index);
