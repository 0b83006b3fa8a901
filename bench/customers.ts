// A customer is an application with one endpoint.
import { type Bounds, inParallel } from "./parallel.js";
import { EVENT_TYPE } from "./payload.js";
import { applicationOf, type Target } from "./publisher.js";
import { openRestConnection } from "./rest-connection.js";

export const CUSTOMERS_AT_ONCE = 10;

interface Order extends Omit<Bounds, "atOnce"> {
  /** The number of the first new customer; 0 by default. */
  from?: number;
  urlOf(customer: number): string;
}

/** Creates customers in the target's first project, ten at a time. Throws if a call is refused. */
export async function createCustomers({ port, apiKeys }: Target, { from = 0, urlOf, ...bounds }: Order) {
  const connections = Array.from({ length: CUSTOMERS_AT_ONCE }, () => openRestConnection(port));
  async function create(slot: number, path: string, fields: object): Promise<void> {
    const { status, body } = await connections[slot].post(path, apiKeys[0], JSON.stringify(fields));
    if (!status.startsWith("2")) throw new Error(`POST ${path} answered ${status}: ${body.slice(0, 200)}`);
  }

  const start = performance.now();
  try {
    const count = await inParallel({ ...bounds, atOnce: CUSTOMERS_AT_ONCE }, async (index, slot) => {
      const name = applicationOf(from + index);
      await create(slot, "/v1/applications", { name, external_id: name });
      await create(slot, "/v1/endpoints", {
        url: urlOf(from + index),
        event_types: [EVENT_TYPE],
        application_id: name,
      });
    });
    return { count, elapsedMs: performance.now() - start };
  } finally {
    for (const connection of connections) connection.close();
  }
}
