import { beforeAll, expect, test } from "vitest";
import { createApi } from "../support/api.js";
import { newProject } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { countTo } from "../support/traffic.js";

// No worker runs, so jobs stay unfinished.
const node = useNode({ HOOKWRIGHT_ROLE: "api" });
const other = {};
beforeAll(async () => {
  Object.assign(other, await node.installation.startNode({ HOOKWRIGHT_ROLE: "api" }));
});

const FREE = 5;
const collection = (name) => node.installation.db.collection(name);

/** Copies one of the records that `filter` finds until `total` are stored. Each copy has its own `unique` field. */
async function fill(name, filter, total, unique = "name") {
  const [model, ...others] = await collection(name).find(filter).toArray();
  const ids = countTo(total - 1 - others.length).map((n) => `${model._id}${n}`);
  await collection(name).insertMany(ids.map((_id) => ({ ...model, _id, [unique]: _id })));
}

/** Makes twelve calls at once, through both nodes, and returns their statuses in order. */
async function race({ key }, method, path, bodyOf) {
  const through = [node, other].map(({ url }) => createApi(url, key));
  const replies = await Promise.all(countTo(12).map((n) => through[n % 2].request(method, path, bodyOf(n))));
  return replies.map(({ status }) => (status < 300 ? "done" : status)).sort();
}

const outcome = (done) => [...Array(12 - done).fill(409), ...Array(done).fill("done")];

async function inProject() {
  const api = await newProject(node);
  return { api, filter: { project: api.project } };
}

async function asUser() {
  const api = await newProject(node);
  const email = `${api.project}@example.com`;
  const { token } = await api.post("/v1/invitations", { role: "viewer", email });
  const session = await api.post("/v1/invitations/accept", { token, password: "a long enough password" });
  return { api: createApi(node.url, session.token), filter: { user: session.user.id } };
}

async function atEndpoint() {
  const api = await newProject(node);
  const { id } = await api.post("/v1/endpoints", { url: "http://127.0.0.1:9/", event_types: ["first"] });
  return { api, filter: { endpoint: id } };
}

const named = (n) => ({ name: `name.n${n}` });

test.each([
  { path: "/v1/api-keys", stored: "api_keys", limit: 1000, unique: "hash" },
  { path: "/v1/transforms", stored: "transforms", limit: 1000, body: (n) => ({ ...named(n), expression: "@" }) },
  { path: "/v1/hooks", stored: "hooks", limit: 10_000 },
  { path: "/v1/event-types", stored: "event_types", limit: 10_000 },
  { path: "/v1/invitations", stored: "tokens", limit: 1000, unique: "hash", body: () => ({ role: "viewer" }) },
  { path: "/v1/dlq/archive", stored: "jobs", limit: 20, body: () => ({ filter: {} }) },
  { path: "/v1/user/tokens", stored: "tokens", limit: 100, unique: "hash", owner: asUser, only: { kind: "personal" } },
  { path: "/v1/projects", stored: "members", limit: 100, unique: "project", owner: asUser },
  {
    ...{ path: "/v1/subscriptions", stored: "subscriptions", limit: 1000, unique: "selector", owner: atEndpoint },
    body: (n, { endpoint }) => ({ endpoint_id: endpoint, event_type: `type.n${n}` }),
  },
])("parallel creates at $path fill exactly up to $limit", async (kind) => {
  const { path, stored, limit, unique, body = named, owner = inProject, only } = kind;
  const { api, filter } = await owner();
  await api.post(path, body(99, filter));
  await fill(stored, { ...filter, ...only }, limit - FREE, unique);

  expect(await race(api, "POST", path, (n) => body(n, filter))).toEqual(outcome(FREE));

  expect(await collection(stored).countDocuments({ ...filter, ...only })).toBe(limit);
  expect(await collection("claims").countDocuments()).toBe(0);
});

test("parallel changes of a full endpoint's event types never leave it above the limit", async () => {
  const { api, filter } = await atEndpoint();
  await fill("subscriptions", filter, 1000, "selector");
  await collection("subscriptions").updateMany({ ...filter, selector: /^sub_/ }, { $set: { channel: "kept" } });

  const path = `/v1/endpoints/${filter.endpoint}`;
  expect(await race(api, "PATCH", path, (n) => ({ event_types: [`type.n${n}`] }))).toContain("done");

  expect(await collection("subscriptions").countDocuments(filter)).toBe(1000);
});

test("the claim of a process that died holds up no create that fits beside it, and then lapses", async () => {
  const { api, filter } = await inProject();
  await fill("api_keys", filter, 998, "hash");
  const group = { _id: `apiKeys ${api.project}` };
  await collection("claims").insertOne({ ...group, claims: [{ id: "dead", places: 1, until: new Date(4e12) }] });
  await api.post("/v1/api-keys", {});

  const last = race(api, "POST", "/v1/api-keys", () => ({}));
  await expect.poll(async () => (await collection("claims").findOne(group)).claims.length).toBe(13);
  expect(await collection("api_keys").countDocuments(filter)).toBe(999);
  await collection("claims").updateOne(group, { $set: { "claims.0.until": new Date(0) } });

  expect(await last).toEqual(outcome(1));
});
