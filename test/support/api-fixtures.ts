import { afterAll, beforeAll, expect, vi } from "vitest";
import { newId, slotOfId } from "../../src/base/ids.js";
import { createCipher } from "../../src/base/secret-box.js";
import { newSigningSecrets } from "../../src/deliver/signing.js";
import { hashKey } from "../../src/services/api-keys.js";
import { type Api, createApi } from "./api.js";
import { ENCRYPTION_KEY } from "./installation.js";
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

/** Writes an empty project into the node's database, and returns a client with its key. */
export async function stageProject({ url, installation: { db } }) {
  const project = newId("prj");
  const key = `hw_live_key_of_${project}`;
  const firstKey = newId("key");
  const record = { project, version: 1, updatedAt: Date.now() };
  const signing = newSigningSecrets(createCipher(ENCRYPTION_KEY));
  await db.collection("projects").insertOne({ _id: project, ...record, signing, firstKey });
  await db.collection("api_keys").insertOne({ _id: firstKey, ...record, hash: hashKey(key) });
  return { ...createApi(url, key), project };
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
