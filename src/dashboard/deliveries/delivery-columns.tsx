import { type Delivery, DeliveryStatusSchema } from "@api/delivery_pb.js";
import { Link } from "wouter";
import { StatusBadge } from "../ui/badge.js";
import type { Column } from "../ui/table.js";
import { Time } from "../ui/time.js";
import { outcomeOf } from "./words.js";

/** The columns that tables of deliveries choose from. */
export const DELIVERY_COLUMN = {
  link: {
    header: "Delivery",
    cell: ({ id, eventType }) => <Link href={`/deliveries/${id}`}>{eventType ?? id}</Link>,
  },
  status: { header: "Status", cell: ({ status }) => <StatusBadge schema={DeliveryStatusSchema} value={status} /> },
  target: {
    header: "To",
    kind: "wide",
    cell: ({ url, applicationName }) => (
      <>
        {url ?? "A deleted endpoint"} {applicationName && <span className="muted unbroken">· {applicationName}</span>}
      </>
    ),
  },
  answer: { header: "Last answer", cell: ({ lastAttempt }) => lastAttempt && outcomeOf(lastAttempt) },
  attempts: { header: "Attempts", kind: "number", cell: ({ attempts }) => attempts },
  created: { header: "Created", cell: ({ createdAt }) => <Time value={createdAt} /> },
} satisfies Record<string, Column<Delivery>>;

export const DELIVERY_COLUMNS: Column<Delivery>[] = Object.values(DELIVERY_COLUMN);
