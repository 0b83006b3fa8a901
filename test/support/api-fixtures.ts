import { afterAll, beforeAll, expect, vi } from "vitest";
import { slotOfId } from "../../src/base/ids.js";
import { type Api, createApi } from "./api.js";
import { ADMIN_KEY } from "./installation.js";
import { type Answer, type Receiver, startReceiver } from "./receiver.js";

/** One receiver for all the tests of a file. The object is filled in before the first runs. */
export function useReceiver(answer?: Answer) {
  let started: Receiver;
  const receiver = {
    url: "",
    arrivalsOf: (eventId: string) => started.arrivals.filter(({ id }) => id === eventId),
    /** Waits for an event's first arrival. */
    async awaitArrival(eventId: string) {
      await expect.poll(() => receiver.arrivalsOf(eventId), { interval: 5 }).not.toEqual([]);
      return receiver.arrivalsOf(eventId)[0];
    },
  };
  beforeAll(async () => {
    started = await startReceiver(answer);
    receiver.url = started.url;
  });
  afterAll(() => started.close());
  return receiver;
}

/** Creates a project, and returns a client with its live key. `test` has its test key. */
export async function newProject({ url }, settings = {}) {
  const project = await createApi(url, ADMIN_KEY).post("/v1/projects", { name: "Another", ...settings });
  return { ...createApi(url, project.api_key), project: project.id, test: createApi(url, project.test_api_key) };
}

/** Like `awaitFields`, for a `beforeAll`, where `expect.poll` cannot run. */
export function awaitInSetup(api: Api, path: string, fields: object) {
  async function read() {
    const resource = await api.get(path);
    expect(resource).toMatchObject(fields);
    return resource;
  }
  return vi.waitFor(read, { timeout: 20_000, interval: 25 });
}

/** The same id, as if it had been made at `time`. */
export const idAt = (id: string, time: number): string =>
  id.replace(/_.{10}/, `_${time.toString(32).padStart(10, "0")}`);

/** Makes an event that has no deliveries look published at `time`, and returns its new id. */
export async function backdateEvent(db, id: string, time: number): Promise<string> {
  const _id = idAt(id, time);
  const event = await db.collection("events").findOneAndDelete({ _id: id });
  await db.collection("events").insertOne({ ...event, _id, slot: slotOfId(_id) });
  return _id;
}

export const idsOf = (rows: { id: string }[]): string[] => rows.map(({ id }) => id);

/** Asserts a REST refusal that names `field` in its details and its message. */
export function expectBadField(reply, field: string, status = 400): void {
  expect({ status: reply.status, ...reply.body }).toEqual({
    status,
    error: "invalid_argument",
    message: expect.stringContaining(`${field}: `),
    details: { [field]: [expect.any(String)] },
  });
}
