import { expect, test, vi } from "vitest";
import { idsOf } from "../deliver/harness.js";
import { createApi } from "../support/api.js";
import { expectBadField, newProject, useReceiver } from "../support/api-fixtures.js";
import { awaitEvent, useNode } from "../support/fixtures.js";
import { operatorOf, stageMember, statusOf } from "./people.js";

const node = useNode();
const receiver = useReceiver(({ path }) => (path === "/failing" ? 500 : 200));
const publishes = (api, fields = {}) => statusOf(api, "POST", "/v1/events", { payload: {}, ...fields });

test("a project is created with two keys, shown once, and is read, changed and listed", async () => {
  const operator = operatorOf(node);
  const { status, body: made } = await operator.request("POST", "/v1/projects", { name: "Shop" });
  expect({ status, ...made }).toMatchObject({
    status: 201,
    id: expect.stringMatching(/^prj_/),
    api_key: expect.stringMatching(/^hw_live_/),
    test_api_key: expect.stringMatching(/^hw_test_/),
    ...{ region: "default", max_payload_bytes: 262_144, retention_days: 30, rate_limit_per_second: 0 },
  });
  const [own, path] = [createApi(node.url, made.api_key), `/v1/projects/${made.id}`];
  expect(await own.get(path)).toEqual({ ...made, api_key: null, test_api_key: null });
  expect(await own.patch(path, { retention_days: 7 })).toMatchObject({ name: "Shop", retention_days: 7 });
  expect(await own.patch(path, { name: "B", retention_days: null })).toMatchObject({ name: "B", retention_days: 30 });
  expectBadField(await own.request("PATCH", path, { region: "eu" }), "region");
  expectBadField(await own.request("PATCH", path, { name: "" }), "name");
  expect(idsOf(await own.all("/v1/projects"))).toEqual([made.id]);
  expect(idsOf(await operator.all("/v1/projects"))).toEqual([made.id, "default"]);
});

test.each([
  ["rate_limit_per_second", 1000],
  ["rate_limit_burst", 1000],
  ["monthly_event_quota", 0],
  ["monthly_event_quota", null],
  ["is_disabled", false],
])("only the admin key can set %s to %s", async (field, value) => {
  const refusal = await node.request("PATCH", "/v1/projects/default", { [field]: value });
  expect([refusal.status, refusal.body.message]).toEqual([403, expect.stringContaining(field)]);
});

test.each(["prj_none", "default:test"])("%s is no project, even to the admin key", async (id) => {
  expect(await statusOf(operatorOf(node), "PATCH", `/v1/projects/${id}`, { name: "x" })).toBe(404);
  expect(await publishes(operatorOf(node, id))).toBe(404);
});

test("the payload limit can be raised to 5 MiB, and no further", async () => {
  const api = await newProject(node);
  const [path, most] = [`/v1/projects/${api.project}`, 5 * 1024 * 1024];
  const sized = (bytes) => ({ destination: receiver.url, payload: "x".repeat(bytes - 2) });
  expect(await publishes(api, sized(262_145))).toBe(413);
  expectBadField(await api.request("PATCH", path, { max_payload_bytes: most + 1 }), "max_payload_bytes");
  await api.patch(path, { max_payload_bytes: most });
  expect(await publishes(api, sized(most + 1))).toBe(413);
  expect((await receiver.awaitArrival((await api.post("/v1/events", sized(most))).id)).body.length).toBe(most);
  expect(await publishes(node, sized(262_145))).toBe(413);
});

test("the project's retry policy is the default, which an endpoint overrides field by field", async () => {
  const api = await newProject(node, { retry_policy: { backoff: "constant", base_ms: 10, max_attempts: 3 } });
  const url = `${receiver.url}/failing`;
  const endpoint = await api.post("/v1/endpoints", { url, retry_policy: { max_attempts: 2 } });
  const attemptsTo = async (target) =>
    (await awaitEvent(api, (await api.post("/v1/events", { payload: {}, ...target })).id, "failed")).attempts;
  expect([await attemptsTo({ destination: url }), await attemptsTo({ endpoint_id: endpoint.id })]).toEqual([3, 2]);
});

test("require_event_types refuses a type until it is in the catalogue", async () => {
  const api = await newProject(node, { require_event_types: true });
  expectBadField(await api.request("POST", "/v1/events", { type: "a.b", payload: {} }), "type");
  await api.post("/v1/event-types", { name: "a.b" });
  expect(await publishes(api, { type: "a.b" })).toBe(201);
});

/** `expect.poll` cannot tell concurrent tests apart. */
const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 50 });
const awaitArrival = (id) => eventually(() => expect(receiver.arrivalsOf(id)).not.toEqual([]));

/** Publishes an event that is due a moment after `change`, and waits until a later one of another project arrives. */
async function publishBefore(api, change) {
  const dueIn = (ms) => ({ destination: receiver.url, payload: {}, deliver_at: new Date(Date.now() + ms) });
  const { id } = await api.post("/v1/events", dueIn(2000));
  await change();
  await awaitArrival((await node.post("/v1/events", dueIn(2200))).id);
  return id;
}

test.concurrent("a disabled project answers 403, and its deliveries wait until it is enabled", async () => {
  const api = await newProject(node);
  const [operator, path] = [operatorOf(node, api.project), `/v1/projects/${api.project}`];
  const owner = await stageMember(node, api.project, "owner");
  const id = await publishBefore(api, () => operator.patch(path, { is_disabled: true }));
  expect(receiver.arrivalsOf(id)).toEqual([]);
  expect([await publishes(api), await publishes(api.test), await publishes(owner)]).toEqual([403, 403, 403]);
  expect(await statusOf(api, "GET", "/v1/projects")).toBe(403);
  expect(await operator.get(`/v1/events/${id}`)).toMatchObject({ status: "queued", attempts: 0 });
  await operator.patch(path, { is_disabled: false });
  await awaitArrival(id);
  expect(await publishes(api)).toBe(201);
});

test.concurrent("a node neither serves nor delivers a project of another region", async () => {
  const startEu = (role) => node.installation.startNode({ HOOKWRIGHT_REGION: "eu", HOOKWRIGHT_ROLE: role });
  const eu = await startEu("api");
  const api = await newProject(eu);
  expect((await api.get(`/v1/projects/${api.project}`)).region).toBe("eu");
  const refusal = await createApi(node.url, api.key).request("POST", "/v1/events", { payload: {} });
  expect([refusal.status, refusal.body.message]).toEqual([403, expect.stringContaining("region eu")]);
  expect([await publishes(eu), await publishes(operatorOf(node, api.project))]).toEqual([403, 403]);

  const id = await publishBefore(api, () => {});
  expect(receiver.arrivalsOf(id)).toEqual([]);
  await startEu("worker");
  await awaitArrival(id);
});

test.concurrent("a deleted project stops at once, and then its data goes, but not its usage", async () => {
  const { db } = node.installation;
  const api = await newProject(node);
  const { project } = api;
  const [operator, path] = [operatorOf(node), `/v1/projects/${project}`];
  const owner = await stageMember(node, project, "owner");
  const application = await api.post("/v1/applications", { name: "A" });
  await api.post(`/v1/applications/${application.id}/portal-links`);
  await api.post("/v1/endpoints", { url: receiver.url, event_types: ["*"] });
  await api.test.post("/v1/events", { type: "a", payload: {} });
  const { token } = await api.post("/v1/invitations", { role: "viewer", email: "late@example.test" });

  const id = await publishBefore(api, () => operator.delete(path));
  expect(receiver.arrivalsOf(id)).toEqual([]);
  expect([await publishes(api), await statusOf(api, "GET", "/v1/projects")]).toEqual([401, 401]);
  expect([await statusOf(operator, "GET", path), await statusOf(operator, "DELETE", path)]).toEqual([404, 404]);
  expect(await statusOf(api, "POST", "/v1/invitations/accept", { token, password: "0123456789" })).toBe(404);
  expect(idsOf(await operator.all("/v1/projects"))).not.toContain(project);
  expect((await owner.get("/v1/user")).projects).toEqual([]);
  expect((await owner.request("GET", "/v1/events")).body.message).toContain("no project: create one");

  // The purge comes a minute later, in the pass that a region's first worker makes when it starts.
  await db.collection("projects").updateOne({ _id: project }, { $set: { deletedAt: 1, region: "purged" } });
  await node.installation.startNode({ HOOKWRIGHT_REGION: "purged", HOOKWRIGHT_ROLE: "worker" });
  async function holders() {
    const names = [];
    for (const collection of await db.collections()) {
      if (await collection.findOne({ project: new RegExp(`^${project}`) })) names.push(collection.collectionName);
    }
    return names;
  }
  await eventually(async () => expect(await holders()).toEqual(["usage"]));
});

test("the default project cannot be deleted", async () => {
  expect(await statusOf(operatorOf(node), "DELETE", "/v1/projects/default")).toBe(409);
});
