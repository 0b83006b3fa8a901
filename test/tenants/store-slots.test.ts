import { expect, test } from "vitest";
import { newProject } from "../support/api-fixtures.js";
import { ownReceiver, useNode } from "../support/fixtures.js";
import { countTo } from "../support/traffic.js";

const node = useNode({ HOOKWRIGHT_ROLE: "api" });

test("16 of a project's calls use MongoDB at once, beside its publishes and other projects' calls", async () => {
  const busy = await newProject(node);
  // Behind this claim, each create that has a slot adds a claim of its own and waits.
  const claims = node.installation.db.collection("claims");
  const group = { _id: `apiKeys ${busy.project}` };
  await claims.insertOne({ ...group, claims: [{ id: "blocker", places: 1000, until: new Date(4e12) }] });
  const started = async () => (await claims.findOne(group)).claims.length - 1;

  async function createKey() {
    const { status } = await busy.request("POST", "/v1/api-keys", {});
    return status === 503 ? createKey() : status;
  }
  const creates = Promise.all(countTo(40).map(createKey));
  await expect.poll(started).toBeGreaterThanOrEqual(16);
  await Promise.all([node.post("/v1/api-keys", {}), busy.post("/v1/events", { payload: 1 })]);
  expect(await started()).toBeLessThanOrEqual(16);

  await claims.updateOne(group, { $pull: { claims: { id: "blocker" } } });
  expect(await creates).toEqual(Array(40).fill(201));
});

test("endpoint tests that wait for their receiver leave their slots to the project's other calls", async () => {
  const api = await newProject(node);
  let answer: (status: number) => void;
  const answered = new Promise((resolve) => {
    answer = resolve;
  });
  const receiver = await ownReceiver(() => answered);
  const { id } = await api.post("/v1/endpoints", { url: receiver.url });

  const tests = Promise.all(countTo(20).map(() => api.post(`/v1/endpoints/${id}/test`, {})));
  await expect.poll(() => receiver.arrivals.length).toBe(20);
  await api.get("/v1/endpoints");

  answer(200);
  expect((await tests).filter(({ success }) => success)).toHaveLength(20);
});
