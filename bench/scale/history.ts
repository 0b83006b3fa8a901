// A month of traffic, written straight into the database.
import { setTimeout as delay } from "node:timers/promises";
import type { Db } from "mongodb";
import { DAY_MS, HOUR_MS } from "../../src/base/limits.js";
import { createRollupStore, type StaleCell } from "../../src/store/rollups.js";
import type { Api } from "../../test/support/api.js";
import { insertStaged, type Staged, type StagedDelivery, staged, staleCellsOf } from "../../test/support/staged-log.js";

const APPLICATIONS = 20;
const ENDPOINTS_EACH = 5;
const ROWS_AT_ONCE = 2000;
/** Just inside the default retention. */
const SPAN_MS = 30 * DAY_MS - 3 * HOUR_MS;
/** So many events of each load have the values named `rare`, whatever its size. Too few to fill a page. */
const RARE_EVENTS = 10;

export const TYPES = [
  "order.paid",
  "order.created",
  "invoice.issued",
  "user.updated",
  "order.refunded",
  "user.deleted",
];
const CHANNELS = ["web", "mobile", "api", "pos"];
const REGIONS = ["us", "eu", "apac"];
const FAILURES = ["http_5xx", "timeout", "http_4xx", "connect_error"] as const;
const UNUSUAL = ["dead", "queued", "retrying", "failed", "canceled"] as const;

type Endpoint = StagedDelivery["to"];
/** The endpoints of each application, the busiest first. The last application is the rare one. */
export type Customers = Endpoint[][];

let seed = 1;
function random(): number {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
}

/** The earlier an item stands, the likelier it is. */
const pick = <Item>(items: readonly Item[]): Item => items[Math.floor(random() ** 2 * items.length)];

/** All are paused, so nothing is ever sent. */
export async function createCustomers(api: Api): Promise<Customers> {
  const customers: Customers = [];
  while (customers.length < APPLICATIONS) {
    const { id } = await api.post("/v1/applications", { name: `Customer ${customers.length}` });
    const endpoint = { url: "https://receiver.invalid/hook", application_id: id, state: "paused" };
    customers.push(
      await Promise.all(Array.from({ length: ENDPOINTS_EACH }, () => api.post("/v1/endpoints", endpoint))),
    );
  }
  return customers;
}

function deliveryTo(to: Endpoint, mayFail: boolean): StagedDelivery {
  const attempt = (result) => ({ result, durationMs: Math.round(20 * 200 ** (random() ** 3)) });
  const failures = (count: number) => Array.from({ length: count }, () => attempt(pick(FAILURES)));
  if (!mayFail || random() < 0.95) return { to, tries: [...failures(random() < 0.08 ? 1 : 0), attempt("http_2xx")] };
  const status = pick(UNUSUAL);
  return { to, status, tries: failures({ dead: 5, failed: 5, retrying: 2, queued: 0, canceled: 0 }[status]) };
}

function eventAt(at: number, customers: Customers, isRare: boolean): Staged {
  const endpoints = isRare ? customers[APPLICATIONS - 1] : pick(customers.slice(0, -1));
  const targets = [...new Set(random() < 0.4 ? [pick(endpoints), pick(endpoints)] : [pick(endpoints)])];
  const value = (usual: string[]): string => (isRare ? "rare" : pick(usual));
  const order = { id: Math.floor(random() * 1e9), note: value(["common"]), address: "1 Example Street ".repeat(12) };
  const deliveries: StagedDelivery[] = isRare
    ? [{ to: endpoints[0], status: "dead", reason: "rejected" }]
    : // The busiest endpoint never fails, which makes pairs of common values that match nothing.
      targets.map((to) => deliveryTo(to, to !== customers[0][0]));
  return staged("default", at, deliveries, {
    ...{ type: value(TYPES), channel: value(CHANNELS), application: endpoints[0].application_id ?? undefined },
    labels: [
      { name: "region", value: value(REGIONS) },
      { name: "tier", value: pick(["free", "paid"]) },
    ],
    payload: Buffer.from(JSON.stringify({ order })),
  });
}

/** Each hour but the last two is drawn into its first minute: roll-ups are counted minute by minute, and 43,200 are slow. */
function timeAt(share: number, now: number): number {
  const time = now - SPAN_MS * (1 - share);
  const intoHour = time % HOUR_MS;
  return Math.floor(time - intoHour > now - 2 * HOUR_MS ? time : time - intoHour + intoHour / 60);
}

/** Adds about `count` deliveries with their events, and waits until the server has rolled them up. */
export async function loadHistory(db: Db, customers: Customers, count: number, signal: AbortSignal): Promise<void> {
  const now = Date.now();
  const stale = new Map<string, StaleCell>();
  let writing = Promise.resolve();
  for (let made = 0, rare = 0; made < count; ) {
    signal.throwIfAborted();
    const some: Staged[] = [];
    for (const end = Math.min(count, made + ROWS_AT_ONCE); made < end; made += some.at(-1).rows.length) {
      const isRare = made >= (rare * count) / RARE_EVENTS;
      if (isRare) rare++;
      some.push(eventAt(timeAt(made / count, now), customers, isRare));
    }
    for (const cell of staleCellsOf(some)) stale.set(cell.join(), cell);
    await writing;
    writing = insertStaged(db, some);
    // Lets the write leave, so that MongoDB works while the next rows are made.
    await Promise.race([writing, delay(5)]);
  }
  await writing;
  console.error(`  stored in ${Math.round((Date.now() - now) / 1000)} s`);
  await createRollupStore(db).markStale([...stale.values()]);
  while (await db.collection("stale_rollups").findOne()) await delay(250, undefined, { signal });
  console.error(`  rolled up after ${Math.round((Date.now() - now) / 1000)} s`);
}
