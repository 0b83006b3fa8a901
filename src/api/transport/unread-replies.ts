// Chooses the replies to cut off when those that clients have not read take too much memory.
import { groupBy } from "../../base/grouping.js";
import { LIMITS } from "../../base/limits.js";
import { Tally } from "../../base/tally.js";

/** A stream of HTTP/2, or a connection of HTTP/1.1. */
export interface Holder {
  tenant: string;
  bytes: number;
  /** Its client has kept it waiting since the last sweep, or longer. */
  isStalled: boolean;
  cut(): void;
}

/** The tenant that holds the most loses a reply, until all is within the limits: a stalled one first, and its largest. */
export function holdersToCut(holders: Holder[]): Holder[] {
  const held = new Tally();
  for (const { tenant, bytes } of holders) held.add(tenant, bytes);
  if (held.total <= LIMITS.unreadBytesPerProject) return [];

  const worstLast = holders.toSorted((a, b) => Number(a.isStalled) - Number(b.isStalled) || a.bytes - b.bytes);
  const byTenant = groupBy(worstLast, ({ tenant }) => tenant);
  const tenants = [...byTenant.keys()];
  const chosen: Holder[] = [];
  for (;;) {
    const greediest = tenants.reduce((most, tenant) => (held.of(tenant) > held.of(most) ? tenant : most));
    if (held.total <= LIMITS.unreadBytes && held.of(greediest) <= LIMITS.unreadBytesPerProject) return chosen;
    const holder = byTenant.get(greediest)?.pop() as Holder;
    held.add(greediest, -holder.bytes);
    chosen.push(holder);
  }
}
