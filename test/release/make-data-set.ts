// Writes the data set of this release, from a real server. `npm run release:baseline` runs it.
import { setTimeout as sleep } from "node:timers/promises";
import { VERSION } from "../../src/base/version.js";
import { type Api, createApi } from "../support/api.js";
import { ADMIN_KEY, createInstallation, type Installation } from "../support/installation.js";
import { startTemporaryStores } from "../support/shared-stores.js";
import { type Manifest, ORIGIN, readReplies, saveDataSet, startSurroundings } from "./data-set.js";

const EXACT = '{ "z":9007199254740993, "10":100.00 }';
const USER = { email: "ada@example.com", password: "a password for tests" };
const LISTS = [
  ...["events", "deliveries", "dlq", "endpoints", "subscriptions", "applications", "event-types", "transforms"],
  ...["hooks", "api-keys", "members", "signing-secret", "projects/default", "audit-log"],
];

async function awaitReply(api: Api, path: string, isDone: (reply) => boolean): Promise<void> {
  for (let tries = 0; !isDone(await api.get(path)); tries++) {
    if (tries === 600) throw new Error(`${path} never came to the expected state`);
    await sleep(100);
  }
}

/** Only those that do not expire. */
async function makeCredentials(api: Api): Promise<Manifest["credentials"]> {
  const { token } = await createApi(api.url, ADMIN_KEY).post("/v1/invitations", { role: "owner" });
  const anyone = createApi(api.url, "", { authorization: "" });
  await anyone.post("/v1/invitations/accept", { token, name: "Ada", ...USER });
  const user = createApi(api.url, (await anyone.post("/v1/sessions", USER)).token);
  const personal = await user.post("/v1/user/tokens", { name: "Scripts" });
  const [kept, revoked] = [
    await api.post("/v1/api-keys", { name: "Kept", scopes: ["read"] }),
    await api.post("/v1/api-keys", { name: "Revoked" }),
  ];
  await api.delete(`/v1/api-keys/${revoked.id}`);
  return { key: kept.key, revokedKey: revoked.key, personalToken: personal.token, ...USER };
}

async function configure(api: Api) {
  const addEndpoint = (name: string, fields: object) =>
    api.post("/v1/endpoints", { url: `${ORIGIN}/${name}`, circuit: { failure_threshold: 0 }, ...fields });
  await api.post("/v1/event-types", { name: "order.paid", schema: { type: "object" } });
  await api.post("/v1/applications", { name: "Customer", external_id: "customer-7" });
  const transform = await api.post("/v1/transforms", { name: "Total", expression: "{total: total}" });
  const endpoints = {
    orders: await addEndpoint("orders", {
      url: `${ORIGIN.replace("//", "//user:password@")}/orders`,
      event_types: ["order.*"],
      headers: [{ name: "x-token", value: "a header's secret" }],
    }),
    flaky: await addEndpoint("flaky", { retry_policy: { schedule: [1], max_attempts: 100 } }),
    broken: await addEndpoint("broken", { retry_policy: { max_attempts: 1 } }),
    customer: await addEndpoint("customer", { application_id: "customer-7" }),
  };
  await api.post("/v1/subscriptions", {
    endpoint_id: endpoints.customer.id,
    event_type: "invoice.sent",
    filter_expression: "payload.total > 0",
    transform_id: transform.id,
  });
  return { ...endpoints, hook: await api.post("/v1/hooks", { name: "Shop", target_urls: [`${ORIGIN}/relayed`] }) };
}

async function makeDataSet(installation: Installation): Promise<void> {
  const answer = ({ path }) => (["/flaky", "/broken"].includes(path) ? 500 : 200);
  const { receiver, startNode } = await startSurroundings(installation, answer);
  receiver.server.unref();
  const [api, worker] = [await startNode("api"), await startNode("worker")];
  const credentials = await makeCredentials(api);
  const { orders, flaky, broken, customer, hook } = await configure(api);
  const hookPath = new URL(hook.url).pathname;
  const publish = (fields: object, payload: string) =>
    api.post("/v1/events", `{"payload": ${payload}, ${JSON.stringify(fields).slice(1)}`);

  // With a worker: what has arrived, what is dead, and a line whose head keeps failing.
  await publish({ type: "order.paid", labels: { shop: "north" }, idempotency_key: "first" }, EXACT);
  await api.post(hookPath, '{"relayed":"before"}');
  await publish({ endpoint_id: broken.id }, '"dead"');
  const line = ['"first"', '"second"', '"third"'];
  for (const payload of line) await publish({ endpoint_id: flaky.id, order_key: "line" }, payload);
  for (const [status, count] of Object.entries({ delivered: 2, dead: 1, retrying: 1 })) {
    await awaitReply(api, `/v1/deliveries?status=${status}`, ({ data }) => data.length === count);
  }
  await worker.stop();

  // With none: what has never been tried.
  await publish({ type: "order.paid", headers: { "x-trace": "an event's header" } }, EXACT);
  await publish({ type: "invoice.sent", application_id: "customer-7" }, '{"total":5,"note":"dropped"}');
  await publish({ destination: `${ORIGIN}/unregistered` }, "[1]");
  await api.post(hookPath, '{"relayed":"after"}');
  const { secret } = await api.get("/v1/signing-secret");
  const headers = {
    authorization: `Basic ${btoa("user:password")}`,
    "x-token": "a header's secret",
    "x-trace": "an event's header",
  };
  const waiting: Manifest["waiting"] = {
    "/orders": { secret: orders.secret, headers, bodies: [EXACT] },
    "/flaky": { secret: flaky.secret, bodies: line },
    "/customer": { secret: customer.secret, bodies: ['{"total":5}'] },
    "/unregistered": { secret, bodies: ["[1]"] },
    "/relayed": { secret: hook.secret, bodies: ['{"relayed":"after"}'] },
  };

  // A fresh node, so that the replies show only what is stored.
  await api.stop();
  const reader = await startNode("api");
  const events = (await reader.all("/v1/events")).map(({ id }) => `events/${id}`);
  const paths = [...LISTS, ...events, `hooks/${hook.id}/requests`].map((path) => `/v1/${path}`);
  const replies = await readReplies(reader, paths);
  await reader.stop();
  await saveDataSet(VERSION, installation.db, { credentials, hookPath, waiting, replies });
}

const stores = await startTemporaryStores();
const installation = createInstallation(stores.urls);
await makeDataSet(installation).finally(installation.close).finally(stores.close);
