import { beforeAll, test, vi } from "vitest";
import { createApi } from "../support/api.js";
import { newProject } from "../support/api-fixtures.js";
import { startReceiver } from "../support/receiver.js";
import { stage, staged } from "../support/staged-log.js";
import { countTo } from "../support/traffic.js";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const iso = (time: number) => new Date(time).toISOString();
export const eventIdsOf = (all) => all.map(({ event }) => event._id);
export const rowIdsOf = (all) => all.flatMap(({ rows }) => rows.map(({ _id }) => _id));

/** A project of the test's own, with one receiver for all its endpoints. */
export async function ownProject(node, { expect, onTestFinished }, settings = {}) {
  const api = await newProject(node, settings);
  const { db } = node.installation;
  const receiver = await startReceiver();
  onTestFinished(() => receiver.close());
  const began = Date.now();
  let made = 0;

  /** Each is a millisecond younger than the last of its age. */
  const aged = (age: number, deliveries, fields = {}) => staged(api.project, began - age + made++, deliveries, fields);

  async function until(path: string, fields: object) {
    await expect.poll(() => api.get(path), { timeout: 40_000 }).toMatchObject(fields);
    return api.get(path);
  }

  return {
    ...api,
    ...{ db, receiver, aged, until },
    stage: (all) => stage(db, all),
    stageMany: (count: number, deliveries, fields = {}) =>
      stage(
        db,
        countTo(count).map(() => aged(HOUR, deliveries, fields)),
      ),
    endpoint: (fields = {}) => api.post("/v1/endpoints", { url: receiver.url, ...fields }),
    application: (name: string) => api.post("/v1/applications", { name, external_id: name }),
    portal: async ({ id }) => createApi(node.url, (await api.post(`/v1/applications/${id}/portal-links`, {})).token),
    completed: ({ id }) => until(`/v1/jobs/${id}`, { status: "completed" }),
    /** The ids that have arrived, once there are `count`. */
    async arrived(count: number) {
      await expect.poll(() => receiver.arrivals.length).toBeGreaterThanOrEqual(count);
      return receiver.arrivals.map(({ id }) => id);
    },
  };
}

/** `test`, with such a project in its context as `own`. */
export function testWithProject(node) {
  // Connects before the tests keep the process busy: a first connection that times out closes the client for good.
  beforeAll(() => node.installation.db.command({ ping: 1 }));
  vi.setConfig({ maxConcurrency: 10 });
  return test.extend({ own: async ({ task }, use) => use(await ownProject(node, task.context)) });
}
