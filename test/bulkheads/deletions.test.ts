import { expect, test } from "vitest";
import { UNFINISHED } from "../../src/model/delivery.js";
import { LONG_WAIT } from "../deliver/harness.js";
import { ownReceiver, useNode } from "../support/fixtures.js";
import { countTo, publishMany } from "../support/traffic.js";

const node = useNode();
const countOf = (collection: string, filter = {}) => node.installation.db.collection(collection).countDocuments(filter);
const awaitCount = (collection: string, filter: object, count: number) =>
  expect.poll(() => countOf(collection, filter), { interval: 100 }).toBe(count);

async function expectNothingLeft(endpoints: { id: string }[], rowCount: number) {
  const lanes = { $in: endpoints.map(({ id }) => `default/${id}`) };
  const waiting = [{ status: { $in: UNFINISHED } }, { due: { $exists: true } }, { line: { $exists: true } }];
  await awaitCount("deliveries", { lane: lanes, $or: waiting }, 0);
  expect(await countOf("deliveries", { lane: lanes, reason: "endpoint_not_found" })).toBe(rowCount);
  await awaitCount("lane_health", { _id: lanes }, 0);
  await awaitCount("events", { "targets.endpoint": endpoints[0].id, status: { $ne: "discarded" } }, 0);
}

test("deleting an application ends the rows that wait for its endpoints, and removes their health", async () => {
  const { url } = await ownReceiver(() => 500);
  const application = await node.post("/v1/applications", { name: "Leaving" });
  const settings = { url, application_id: application.id, event_types: ["t"], ...LONG_WAIT };
  const endpoints = await Promise.all(countTo(40).map(() => node.post("/v1/endpoints", settings)));
  await publishMany(node, 5, (payload) => ({ type: "t", application_id: application.id, payload }));
  await awaitCount("deliveries", { application: application.id, status: "retrying" }, 200);
  await awaitCount("lane_health", {}, 40);

  await node.delete(`/v1/applications/${application.id}`);
  await expectNothingLeft(endpoints, 200);
});

test("deleting an endpoint ends its ordered backlog, parked rows included, and removes its health", async () => {
  const receiver = await ownReceiver(() => 500);
  const endpoint = await node.post("/v1/endpoints", { url: receiver.url, ...LONG_WAIT });
  await publishMany(node, 1000, (step) => ({ endpoint_id: endpoint.id, order_key: `${step % 2}`, payload: step }));
  await awaitCount("deliveries", { endpoint: endpoint.id, due: { $exists: false } }, 998);
  await awaitCount("deliveries", { endpoint: endpoint.id, status: "retrying" }, 2);
  await awaitCount("lane_health", { _id: `default/${endpoint.id}` }, 1);

  await node.delete(`/v1/endpoints/${endpoint.id}`);
  await expectNothingLeft([endpoint], 1000);
  expect(receiver.arrivals).toHaveLength(2);
});
