import { type Endpoint, EndpointService, type ListEndpointsRequestSchema } from "@api/endpoint_pb.js";
import type { MessageInitShape } from "@bufbuild/protobuf";
import { Link } from "wouter";
import { usePagedList } from "../client/use-paged-list.js";
import { formatCount } from "../ui/format.js";
import { Empty } from "../ui/states.js";
import { type Column, PagedTable } from "../ui/table.js";
import { Time } from "../ui/time.js";
import { EndpointBadges, HEALTH_REFRESH, successRate } from "./endpoint-health.js";

const TYPES_SHOWN = 2;

function eventsOf({ eventTypes, subscriptionCount }: Endpoint): string {
  const shown = eventTypes.slice(0, TYPES_SHOWN).map((type) => (type === "*" ? "All events" : type));
  const others = subscriptionCount - shown.length;
  if (others <= 0) return shown.join(", ") || "None";
  return shown.length > 0 ? `${shown.join(", ")} and ${others} more` : `${others} filtered`;
}

const COLUMNS: Column<Endpoint>[] = [
  {
    header: "Endpoint",
    kind: "wide",
    cell: ({ id, url, description }) => (
      <>
        <Link href={`/endpoints/${id}`}>{url || id}</Link>
        <p className="muted">{description}</p>
      </>
    ),
  },
  { header: "State", cell: (endpoint) => <EndpointBadges endpoint={endpoint} /> },
  { header: "Events", cell: eventsOf },
  { header: "Attempts", kind: "number", cell: ({ totalAttempts }) => formatCount(totalAttempts) },
  { header: "Succeeded", kind: "number", cell: (endpoint) => successRate(endpoint) ?? "—" },
  { header: "Last success", cell: ({ lastSuccessAt }) => <Time value={lastSuccessAt} /> },
];

interface EndpointsTableProps {
  filter: MessageInitShape<typeof ListEndpointsRequestSchema>;
  isFiltered?: boolean;
}

export function EndpointsTable({ filter, isFiltered }: EndpointsTableProps) {
  const list = usePagedList(EndpointService.method.listEndpoints, filter, HEALTH_REFRESH);
  const empty = isFiltered ? (
    <Empty title="No endpoint matches these filters" />
  ) : (
    <Empty title="No endpoints yet">An endpoint is a URL that gets a signed request for each event.</Empty>
  );
  return <PagedTable label="Endpoints" list={list} columns={COLUMNS} empty={empty} />;
}
