import { test, vi } from "vitest";
import { newProject } from "../support/api-fixtures.js";
import { startReceiver } from "../support/receiver.js";

async function createTeam(node, { expect, onTestFinished }) {
  const api = await newProject(node);
  const receiver = await startReceiver();
  onTestFinished(() => receiver.close());
  const names = new Map();
  const arrivalsAt = (name: string) => receiver.arrivals.filter(({ path }) => path === `/${name}`);

  /** An endpoint at the receiver's path `/name`. */
  async function endpoint(name: string, settings = {}) {
    const created = await api.post("/v1/endpoints", { url: `${receiver.url}/${name}`, ...settings });
    names.set(created.id, name);
    return { ...created, path: `/v1/endpoints/${created.id}` };
  }

  /** Returns the event with its deliveries. Text is the whole request. */
  async function publish(fields: object | string) {
    const { id } = await api.post("/v1/events", typeof fields === "string" ? fields : { payload: {}, ...fields });
    return api.get(`/v1/events/${id}`);
  }

  return {
    ...api,
    receiver,
    arrivalsAt,
    endpoint,
    publish,
    /** A new endpoint, and one subscription of it. */
    subscriber: async (name: string, fields = {}, settings = {}) =>
      api.post("/v1/subscriptions", { endpoint_id: (await endpoint(name, settings)).id, ...fields }),
    /** Publishes, and returns the sorted names of the endpoints that got a delivery. */
    reached: async (fields) => (await publish(fields)).deliveries.map((row) => names.get(row.endpoint_id)).sort(),
    async awaitArrivalsAt(name: string, count = 1) {
      await expect.poll(() => arrivalsAt(name).length, { interval: 10 }).toBeGreaterThanOrEqual(count);
      return arrivalsAt(name);
    },
    async until(path: string, fields: object) {
      await expect.poll(() => api.get(path), { interval: 50 }).toMatchObject(fields);
      return api.get(path);
    },
    statusOf: async (method: string, path: string, body?: unknown) => (await api.request(method, path, body)).status,
    /** One field of every row of a list. */
    listed: async (path: string, field = "id") => (await api.all(path)).map((row) => row[field]),
  };
}

/** `test`, with a `team` in its context: a project and a receiver of its own, so that tests can run together. */
export function testWithTeam(node) {
  vi.setConfig({ maxConcurrency: 10 });
  return test.extend({ team: async ({ task }, use) => use(await createTeam(node, task.context)) });
}
