// The simulation is worth only as much as its models are true, so here they and MongoDB get the same seeded calls.
import { randomBytes } from "node:crypto";
import { afterAll, beforeAll, expect, inject, test, vi } from "vitest";
import { clock } from "../../src/base/clock.js";
import type { DeliveryDoc } from "../../src/model/delivery.js";
import { type Connection, createConnection } from "../../src/store/connection.js";
import { createDeliveryStore } from "../../src/store/deliveries.js";
import { INDEXES } from "../../src/store/indexes.js";
import { createLaneRowStore } from "../../src/store/lane-rows.js";
import { createLineStore } from "../../src/store/lines.js";
import { createOutcomeStore } from "../../src/store/outcomes.js";
import { RowTable, rowOf } from "./models/row-table.js";
import { modelRows } from "./models/store.js";
import { createRandom } from "./random.js";
import { createStoreCalls } from "./store-calls.js";

let mongo: Connection;
beforeAll(async () => {
  const url = inject("stores").mongodbUrl.replace(/\/hookwright$/, `/test_${randomBytes(6).toString("hex")}`);
  mongo = createConnection(url, 0);
  await mongo.db.collection("deliveries").createIndexes(INDEXES.deliveries ?? []);
});
afterAll(async () => {
  vi.restoreAllMocks();
  await mongo.db.dropDatabase();
  await mongo.client.close();
});

test.each([1, 2, 3])("the models answer and store as MongoDB does, with seed %i", async (seed) => {
  const { db } = mongo;
  const collection = db.collection<DeliveryDoc>("deliveries");
  await collection.deleteMany({});
  const real = {
    laneRows: createLaneRowStore(db),
    lines: createLineStore(db),
    outcomes: createOutcomeStore(db),
    deliveries: createDeliveryStore(db),
  };
  const table = new RowTable();
  const model = modelRows(table, async (command) => command());
  let now = 1000;
  vi.spyOn(clock, "now").mockImplementation(() => now);
  const nextCall = createStoreCalls(createRandom(seed), () => table.where(() => true).map(rowOf));

  for (let step = 0; step < 120; step++, now += 10) {
    const { name, call } = nextCall();
    expect(await call(model), `the answer to ${name}, step ${step}`).toEqual(await call(real));
    const stored = await collection.find().sort({ _id: 1 }).toArray();
    expect(
      table.where(() => true),
      `the rows after ${name}, step ${step}`,
    ).toEqual(stored);
  }
});
