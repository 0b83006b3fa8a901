import { setTimeout as delay } from "node:timers/promises";
import { vi } from "vitest";
import type { Api } from "../support/api.js";
import { startReceiver } from "../support/receiver.js";

const EVENT_TYPES = [
  ["order.paid", "Orders", "A customer has paid for an order."],
  ["order.shipped", "Orders", "An order has left the warehouse."],
  ["invoice.created", "Billing", "An invoice is ready to be sent."],
  ["customer.updated", "Customers", "A customer changed their details."],
];
const NO_CIRCUIT = { failure_threshold: 0 };
const IN_AN_HOUR = { schedule: [3600] };

/** JSON with digits that a parser would change. */
export const orderPayload = (order: number): string =>
  `{"id": 9007199254740993, "order": ${order}, "total": 100.00, "currency": "EUR", "items": [{"sku": "A-1", "quantity": 2}]}`;

/** A receiver that fails every path with `broken` in it, until `mend` is called. */
async function startShops() {
  let isMended = false;
  const receiver = await startReceiver(async ({ path }, response) => {
    await delay(5 + (receiver.arrivals.length % 7) * 6);
    const isBroken = path.includes("broken") && !isMended;
    response.writeHead(isBroken ? 503 : 200, { "content-type": "application/json" });
    response.end(isBroken ? '{"error": "upstream database is unavailable"}' : '{"received": true}');
    return undefined;
  });
  const mend = () => {
    isMended = true;
  };
  return Object.assign(receiver, { mend });
}

/** Fills a project with a small shop's configuration and traffic, and waits until it has settled. Close `receiver`. */
export async function seed(api: Api) {
  const receiver = await startShops();
  const application = (name: string, external_id: string) => api.post("/v1/applications", { name, external_id });
  const endpoint = (path: string, description: string, settings: object) =>
    api.post("/v1/endpoints", { url: receiver.url + path, description, ...settings });
  const publish = (type: string, order: number, rest: object) =>
    api.post("/v1/events", `{"payload": ${orderPayload(order)}, ${JSON.stringify({ type, ...rest }).slice(1)}`);

  const eventTypes = await Promise.all(
    EVENT_TYPES.map(([name, category, description]) =>
      api.post("/v1/event-types", { name, category, description, example_payload: orderPayload(1042) }),
    ),
  );
  const applications = {
    acme: await application("Acme Outfitters", "acme"),
    globex: await application("Globex Logistics", "globex"),
    initech: await application("Initech", "initech"),
  };
  const endpoints = {
    healthy: await endpoint("/acme/webhooks", "Acme's order system", { application_id: "acme", event_types: ["*"] }),
    failing: await endpoint("/globex/broken/orders", "Globex's warehouse", {
      application_id: "globex",
      event_types: ["order.*"],
      retry_policy: { backoff: "constant", base_ms: 20, max_attempts: 3 },
      circuit: NO_CIRCUIT,
    }),
    paused: await endpoint("/initech/billing", "Initech's billing", {
      application_id: "initech",
      event_types: ["invoice.created"],
      state: "paused",
      state_reason: "Moving to a new host",
    }),
    tripped: await endpoint("/crm/broken/sync", "CRM sync", {
      event_types: ["customer.updated"],
      retry_policy: { schedule: [600] },
      circuit: { failure_threshold: 1, cooldown_seconds: 3600 },
    }),
    ordered: await endpoint("/ledger/broken/entries", "Ledger", { retry_policy: IN_AN_HOUR, circuit: NO_CIRCUIT }),
    analytics: await endpoint("/analytics/ingest", "Analytics", {}),
  };
  const transform = await api.post("/v1/transforms", {
    name: "Slim order",
    expression: "{ref: id, skus: items[].sku}",
  });
  const subscription = await api.post("/v1/subscriptions", {
    endpoint_id: endpoints.analytics.id,
    event_type: "order.*",
    label_filters: { region: ["eu", "uk"] },
    filter_expression: "payload.total >= 100",
    transform_id: transform.id,
  });

  await Promise.all(
    Array.from({ length: 24 }, (_, n) =>
      publish(EVENT_TYPES[n % 4][0], 1000 + n, {
        labels: { region: n % 3 ? "eu" : "us" },
        ...(n < 12 ? { broadcast: true } : { application_id: "acme" }),
      }),
    ),
  );
  const inOrder = { endpoint_id: endpoints.ordered.id, order_key: "customer-7" };
  const events = {
    retrying: await publish("order.paid", 2001, inOrder),
    held: await publish("order.shipped", 2001, inOrder),
  };

  const hook = await api.post("/v1/hooks", { name: "Payments", target_urls: [`${receiver.url}/payments`] });
  for (const type of ["charge.succeeded", "charge.refunded", "payout.paid"]) {
    const body = `{"type": "${type}", "amount": 100.00}`;
    await fetch(`${hook.url}?source=checkout`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body,
    });
  }

  const deadLetters = await vi.waitUntil(
    async () => {
      const dead = await api.all("/v1/dlq");
      const { attempts } = await api.get(`/v1/events/${events.retrying.id}`);
      const { circuit_state } = await api.get(`/v1/endpoints/${endpoints.tripped.id}`);
      return dead.length === 6 && attempts === 1 && circuit_state === "open" && dead;
    },
    { timeout: 30_000, interval: 50 },
  );
  return { receiver, applications, endpoints, eventTypes, transform, subscription, events, hook, deadLetters };
}

export type Seed = Awaited<ReturnType<typeof seed>>;
