import { expect, test } from "vitest";
import { ownInstallation, ownReceiver } from "../support/fixtures.js";
import { costlyOperations } from "../support/profiler.js";
import { awaitAccepted, publishMany } from "../support/traffic.js";

test("with thousands of rows stored, no list, sweep or idempotency check reads more than its share", async () => {
  const installation = ownInstallation();
  const { db } = installation;
  const node = await installation.startNode();
  const receiver = await ownReceiver(({ path }) => (path === "/rare" ? 400 : 200));
  const rare = await node.post("/v1/endpoints", { url: `${receiver.url}/rare`, retry_policy: { retry_on_4xx: false } });
  const common = await node.post("/v1/endpoints", { url: receiver.url });
  const paused = await node.post("/v1/endpoints", { url: receiver.url, state: "paused" });
  const marked = (word: string) => ({ type: word, channel: word, labels: { kind: word }, payload: 1 });
  const oldest = { ...marked("rare"), endpoint_id: rare.id, idempotency_key: "oldest" };
  const { id } = await node.post("/v1/events", oldest);
  const many = (endpoint) => (index) => ({
    ...marked("common"),
    endpoint_id: endpoint.id,
    idempotency_key: endpoint.id + index,
  });
  await awaitAccepted(receiver, await publishMany(node, 1500, many(common)));
  await publishMany(node, 1500, many(paused));
  await expect.poll(() => db.collection("intents").countDocuments()).toBe(0);

  const lists = {
    events: ["status=failed", "type=rare", "channel=rare", "labels.kind=rare", `endpoint_id=${rare.id}`],
    deliveries: ["status=dead", `endpoint_id=${rare.id}`, `event_id=${id}`],
    dlq: ["", "reason=rejected", `endpoint_id=${rare.id}`],
  };
  const costly = await costlyOperations(db, 50, async () => {
    for (const [list, filters] of Object.entries(lists)) {
      for (const filter of filters) expect((await node.get(`/v1/${list}?${filter}`)).data, filter).toHaveLength(1);
      await node.get(`/v1/${list}?order=asc&limit=5`);
    }
    await node.get(`/v1/deliveries?endpoint_id=${common.id}&limit=5`);
    await node.get("/v1/dlq/stats");
    await node.post("/v1/events/batch", { events: [oldest, many(common)(7), many(common)(8)] });
  });
  expect(costly).toEqual([]);
});
