import { test, vi } from "vitest";
import { type Answer, startReceiver } from "../support/receiver.js";

/** The first failure is final. */
export const ONE_ATTEMPT = { retry_policy: { max_attempts: 1 }, circuit: { failure_threshold: 0 } };
/** A failed delivery waits for longer than any test runs. */
export const LONG_WAIT = { retry_policy: { schedule: [600] }, circuit: { failure_threshold: 0 } };

export const idsOf = (rows) => rows.map(({ id }) => id);
export const gapsOf = (arrivals) => arrivals.slice(1).map(({ at }, index) => at - arrivals[index].at);
export const inMs = (ms: number) => new Date(Date.now() + ms).toISOString();

/** Fails the first `count` requests with `status`, and accepts the rest. */
export function failing(count: number, status = 500) {
  let seen = 0;
  return () => (seen++ < count ? status : 200);
}

/** Helpers that are bound to one test, so that they also work in concurrent ones. */
function createRig(node, { expect, onTestFinished }) {
  /** Waits until a resource has these fields, and returns it. */
  async function until(path: string, fields: object) {
    let resource: unknown;
    const read = async () => {
      resource = await node.get(path);
      return resource;
    };
    await expect.poll(read, { interval: 50 }).toMatchObject(fields);
    return resource;
  }

  async function receive(answer?: Answer, host?: string) {
    const receiver = await startReceiver(answer, host);
    onTestFinished(() => receiver.close());
    receiver.awaitArrivals = async (count) => {
      await expect.poll(() => receiver.arrivals.length, { interval: 10 }).toBeGreaterThanOrEqual(count);
      return receiver.arrivals;
    };
    return receiver;
  }

  /** A published event, and its first delivery. */
  async function track(id: string) {
    const deliveryId = (await node.get(`/v1/events/${id}`)).deliveries[0]?.id;
    const path = `/v1/deliveries/${deliveryId}`;
    return {
      id,
      deliveryId,
      eventPath: `/v1/events/${id}`,
      path,
      read: () => node.get(path),
      reaches: (status: string, more = {}) => until(path, { status, ...more }),
      attempts: () => node.all(`${path}/attempts?order=asc`),
    };
  }

  const publish = async (fields: object) => track((await node.post("/v1/events", { payload: {}, ...fields })).id);

  async function register(url: string, settings = {}) {
    const endpoint = await node.post("/v1/endpoints", { url, ...settings });
    return {
      endpoint,
      path: `/v1/endpoints/${endpoint.id}`,
      send: (fields = {}) => publish({ endpoint_id: endpoint.id, ...fields }),
      /** Publishes one batch, and returns the ids. */
      async sendAll(events: object[]) {
        const batch = events.map((fields) => ({ payload: {}, endpoint_id: endpoint.id, ...fields }));
        return (await node.post("/v1/events/batch", { events: batch })).results.map(({ event }) => event.id);
      },
    };
  }

  /** A receiver, and an endpoint for it. */
  async function target(answer?: Answer, settings = {}) {
    const receiver = await receive(answer);
    return { receiver, ...(await register(receiver.url, settings)) };
  }

  /** Takes an event, due `ms` from now, to a receiver of its own. What was going to be sent before it has been. */
  async function marker(ms = 200) {
    const receiver = await receive();
    await (await publish({ destination: receiver.url, deliver_at: inMs(ms) })).reaches("delivered");
  }

  return { until, receive, track, publish, register, target, marker };
}

/** `test`, with a `rig` for this node in its context. */
export function testOn(node) {
  vi.setConfig({ maxConcurrency: 10 });
  return test.extend({
    rig: ({ task }, use) => use(createRig(node, task.context)),
  });
}
