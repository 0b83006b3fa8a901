import { BSON } from "mongodb";
import { expect, test } from "vitest";
import { KIB } from "../../src/base/limits.js";
import { newProject } from "../support/api-fixtures.js";
import { awaitEvent, ownReceiver, useNode } from "../support/fixtures.js";
import { countTo, publishMany } from "../support/traffic.js";

const node = useNode();
const rows = () => node.installation.db.collection("deliveries");
const awaitDelivered = (endpoint: { id: string }, count: number) =>
  expect.poll(() => rows().countDocuments({ endpoint: endpoint.id, status: "delivered" })).toBe(count);

test("answers with 3,000 empty headers are recorded, and their logs stay small", async () => {
  const headers = countTo(3000).flatMap((index) => [`h${index}`, ""]);
  const receiver = await ownReceiver((_arrival, response) => void response.writeHead(200, headers).end());
  const endpoint = await node.post("/v1/endpoints", { url: receiver.url, max_concurrency: 300 });
  await publishMany(node, 200, (payload) => ({ endpoint_id: endpoint.id, payload }));

  await awaitDelivered(endpoint, 200);
  for await (const row of rows().find({ endpoint: endpoint.id })) {
    expect(row.log).toHaveLength(1);
    expect(row.log[0].headers[0]).toEqual({ name: "h0", value: "" });
    expect(BSON.calculateObjectSize(row)).toBeLessThan(10 * KIB);
  }
});

test("an outcome that MongoDB refuses holds up no other, and is stored once MongoDB takes it", async () => {
  const { db } = node.installation;
  const [receiver, neighbour] = await Promise.all([ownReceiver(), newProject(node)]);
  const own = await node.post("/v1/endpoints", { url: receiver.url, state: "paused" });
  const other = await neighbour.post("/v1/endpoints", { url: receiver.url });
  const sendTo = (api, endpoint) => publishMany(api, 40, (payload) => ({ endpoint_id: endpoint.id, payload }));
  const refused = (await sendTo(node, own))[20];
  await db.command({ collMod: "deliveries", validator: { $or: [{ event: { $ne: refused } }, { attempts: 0 }] } });

  await Promise.all([node.patch(`/v1/endpoints/${own.id}`, { state: "active" }), sendTo(neighbour, other)]);
  await expect.poll(() => node.output.stdout).toContain("MongoDB refuses an outcome");
  await Promise.all([sendTo(node, own), sendTo(neighbour, other)]);
  await awaitDelivered(own, 79);
  await awaitDelivered(other, 80);

  await db.command({ collMod: "deliveries", validator: {} });
  await awaitEvent(node, refused, "delivered");
  expect(receiver.arrivals).toHaveLength(160);
  expect(await rows().countDocuments({ attempts: { $ne: 1 } })).toBe(0);
});
