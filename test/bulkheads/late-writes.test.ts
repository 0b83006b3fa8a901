import { expect, test } from "vitest";
import { idBoundary, timeOfId } from "../../src/base/ids.js";
import { awaitEvent, ownInstallation, ownReceiver } from "../support/fixtures.js";

test("an event whose insert lands after its intent was first swept still gets its rows", async () => {
  const { db, startNode } = ownInstallation();
  const [api, receiver] = await Promise.all([startNode({ HOOKWRIGHT_ROLE: "api" }), ownReceiver()]);
  const { id } = await api.post("/v1/events", { destination: receiver.url, payload: 1 });
  await api.stop();
  // What is left while the insert is on its way, and its publisher has died.
  const event = await db.collection("events").findOneAndDelete({ _id: id });
  await Promise.all(["deliveries", "intents"].map((name) => db.collection(name).deleteMany({})));
  const intent = { _id: idBoundary("int", timeOfId(id)), from: timeOfId(id), to: timeOfId(id) + 1 };
  await db.collection("intents").insertOne(intent);

  const node = await startNode();
  await expect.poll(() => db.collection("intents").findOne({ passes: { $gt: 0 } })).toMatchObject(intent);
  await db.collection("events").insertOne(event);
  await awaitEvent(node, id, "delivered");
  expect(receiver.arrivals).toMatchObject([{ id }]);
});
