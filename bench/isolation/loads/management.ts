// Loads that change the configuration, delete much, or start jobs.
import { inParallel } from "../../parallel.js";
import { failing, healthy } from "../hostile-receiver.js";
import { type Load, type Outcome, secondsSince, together } from "../load.js";
import { event, isSuccess, prepared, type Tenant, underOverload } from "../tenant.js";
import { RETRY_IN_AN_HOUR } from "./endpoint-settings.js";

/** Of transforms and of keys in a project, and of subscriptions of an endpoint. */
const RECORD_LIMIT = 1000;
const UNFINISHED_JOB_LIMIT = 20;

async function deleteWithBacklog(tenant: Tenant, path: string): Promise<Outcome> {
  if (!(await tenant.hasWaiting())) throw new Error("no delivery waits");
  const start = performance.now();
  const { status } = await tenant.call({ method: "DELETE", path });
  const deletion = { summary: `the deletion got ${status} in ${secondsSince(start)}`, isWrong: !isSuccess(status) };
  return together(deletion, await tenant.awaitEnd());
}

export const deleteApplication: Load = {
  name: "delete-application",
  title: "Deleting an application with 5,000 endpoints, and two waiting deliveries for each",
  async run({ tenant, startReceiver, scaled }) {
    const { id } = await tenant.must("POST", "/v1/applications", { name: "Doomed" });
    await tenant.addEndpoints(scaled(5000), await startReceiver(failing), { application_id: id, ...RETRY_IN_AN_HOUR });
    await tenant.publish(2, () => event({ application_id: id }), 1);
    return deleteWithBacklog(tenant, `/v1/applications/${id}`);
  },
};

export const deleteOrdered: Load = {
  name: "delete-ordered",
  title: "Deleting an endpoint with 20,000 deliveries under one order key",
  async run({ tenant, startReceiver, scaled }) {
    const [id] = await tenant.addEndpoints(1, await startReceiver(failing), RETRY_IN_AN_HOUR);
    await tenant.publish(scaled(20_000), () => event({ order_key: "key" }));
    return deleteWithBacklog(tenant, `/v1/endpoints/${id}`);
  },
};

async function countRows(tenant: Tenant, path: string): Promise<number> {
  let count = 0;
  for (let cursor: string | null = ""; cursor !== null; ) {
    const { data, pagination } = await tenant.must("GET", `${path}?limit=200&cursor=${cursor}`);
    count += data.length;
    cursor = pagination.next_cursor;
  }
  return count;
}

export const limitRace: Load = {
  name: "limit-race",
  title: "Transforms, subscriptions and keys are created in parallel, past their limit of 1,000 (at any scale)",
  async run({ tenant, startReceiver }) {
    const [endpointId] = await tenant.addEndpoints(1, await startReceiver(healthy), { event_types: [] });
    const fieldsByKind: Record<string, (name: string) => object> = {
      transforms: (name) => ({ name, expression: "@" }),
      subscriptions: (name) => ({ endpoint_id: endpointId, event_type: name }),
      "api-keys": (name) => ({ name }),
    };
    const outcomes: Outcome[] = [];
    for (const [kind, fieldsOf] of Object.entries(fieldsByKind)) {
      const path = `/v1/${kind}`;
      await tenant.createMany(path, RECORD_LIMIT - 10, (index) => fieldsOf(`early${index}`));
      await tenant.flood({ atOnce: 64, count: 128 }, (index) => prepared(path, fieldsOf(`late${index}`)));
      const count = await countRows(tenant, path);
      outcomes.push({ summary: `${count} ${kind}`, isWrong: count !== RECORD_LIMIT });
    }
    return together(...outcomes);
  },
};

export const churn: Load = {
  name: "churn",
  title: "Up to 5,000 endpoints are created, sent an event and deleted, and 50 listeners are never read",
  async run({ tenant, startReceiver, scaled, seconds, signal }) {
    const receiver = await startReceiver(healthy);
    const listeners = await tenant.createMany("/v1/listeners", scaled(50), () => ({ event_types: ["*"] }));
    const streams = await Promise.all(
      listeners.map((id) => tenant.openReader([`/v1/listeners/${id}/stream`], "never")),
    );
    await tenant.publish(100);
    const count = await inParallel({ atOnce: 16, count: scaled(5000), seconds, signal }, async (index) => {
      const { id } = await tenant.must("POST", "/v1/endpoints", { url: `${receiver.url}/${index}` });
      await tenant.must("POST", "/v1/events", event({ endpoint_id: id }));
      await tenant.must("DELETE", `/v1/endpoints/${id}`);
    });
    return together({ summary: `${count} endpoints came and went` }, underOverload("listeners", streams));
  },
};

export const configStorm: Load = {
  name: "config-storm",
  title: "100 connections change 2,000 endpoints, while 16 publish to them",
  async run({ tenant, startReceiver, scaled, seconds }) {
    const receiver = await startReceiver(healthy);
    const ids = await tenant.addEndpoints(scaled(2000), receiver);
    const idOf = (index: number) => ids[index % ids.length];
    const bounds = { count: scaled(100_000), seconds };
    const [changes, publishes] = await Promise.all([
      tenant.flood({ ...bounds, atOnce: scaled(100) }, (index) => ({
        method: "PATCH",
        path: `/v1/endpoints/${idOf(index)}`,
        body: { url: `${receiver.url}/moved/${index}`, event_types: [`type${index}`] },
      })),
      tenant.flood({ ...bounds, atOnce: scaled(16) }, (index) =>
        prepared("/v1/events", event({ endpoint_id: idOf(index) })),
      ),
    ]);
    return together(underOverload("changes", changes), underOverload("publishes", publishes), receiver.outcome());
  },
};

export const replayJobs: Load = {
  name: "replay-jobs",
  title: "20 jobs each replay the same 30,000 deliveries",
  async run({ tenant, startReceiver, scaled, hold }) {
    const receiver = await startReceiver(healthy);
    await tenant.addEndpoints(10, receiver);
    await tenant.publish(scaled(3000));
    const history = await tenant.awaitEnd();
    const replay = prepared("/v1/deliveries/replay", { started_at: "PT1H" });
    const statuses = await tenant.flood({ atOnce: UNFINISHED_JOB_LIMIT, count: UNFINISHED_JOB_LIMIT }, () => replay);
    await hold();
    return together(history, underOverload("jobs", statuses), receiver.outcome());
  },
};
