import { type Delivery, DeliveryService, DeliveryStatusSchema } from "@api/delivery_pb.js";
import { Link } from "wouter";
import { usePagedList } from "../client/use-paged-list.js";
import { useAbilities } from "../shell/abilities.js";
import { StatusBadge } from "../ui/badge.js";
import { type Column, PagedTable } from "../ui/table.js";
import { POLLING } from "./polling.js";

const COLUMNS: Column<Delivery>[] = [
  { header: "Target", kind: "wide", cell: ({ id, url }) => <Link href={`/deliveries/${id}`}>{url ?? id}</Link> },
  { header: "Status", cell: ({ status }) => <StatusBadge schema={DeliveryStatusSchema} value={status} /> },
  { header: "Attempts", kind: "number", cell: ({ attempts }) => attempts },
];

/** A request's deliveries: to the hook's targets and, if it was published, to subscribers. */
export function RequestRelays({ eventId }: { eventId: string }) {
  const { isTestMode } = useAbilities();
  const relays = usePagedList(DeliveryService.method.listDeliveries, { eventId }, { ...POLLING, enabled: !isTestMode });
  const none = <p className="state">This request was relayed nowhere.</p>;
  return (
    <div className="stack">
      <h3>Relays</h3>
      {isTestMode ? (
        <p className="muted">A hook's requests are always live. Switch to live mode to see their relays.</p>
      ) : (
        <PagedTable label="Relays" list={relays} columns={COLUMNS} empty={none} />
      )}
    </div>
  );
}
