import { expect, test } from "vitest";
import { awaitEvent, ownReceiver, useNode } from "../support/fixtures.js";

const node = useNode();
const readiness = () => node.request("GET", "/readyz");
const stuckGauges = async () => (await node.request("GET", "/metrics")).text.match(/^hookwright_stuck.* 1$/gm);

test("a node that can record nothing says so, though both stores answer, and is ready again once it can", async () => {
  const { db } = node.installation;
  const receiver = await ownReceiver();
  await db.command({ collMod: "deliveries", validator: { attempts: 0 } });
  const { id } = await node.post("/v1/events", { destination: receiver.url, payload: 1 });

  const publish = () => node.post("/v1/events", { destination: receiver.url, payload: 2 });
  await expect
    .poll(() => publish().then(readiness), { interval: 1000 })
    .toMatchObject({
      status: 503,
      body: { mongodb: "up", redis: "up", stuck: ["recording"] },
    });
  expect(await stuckGauges()).toEqual(['hookwright_stuck{part="recording"} 1']);

  await db.command({ collMod: "deliveries", validator: {} });
  await awaitEvent(node, id, "delivered");
  await expect.poll(readiness).toMatchObject({ status: 200 });
  expect(await stuckGauges()).toBeNull();
});
