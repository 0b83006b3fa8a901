import { ExportType } from "@api/delivery_pb.js";
import { type Event, EventService, EventStatusSchema } from "@api/event_pb.js";
import { Link } from "wouter";
import { usePagedList } from "../client/use-paged-list.js";
import { ExportButton } from "../deliveries/export-button.js";
import { LiveSwitch, useIsLive } from "../deliveries/live-switch.js";
import { LOG_FILTERS, LogFilterFields, selectionOf } from "../deliveries/log-filters.js";
import { StatusBadge } from "../ui/badge.js";
import { Button } from "../ui/button.js";
import { enumOptions, enumValue } from "../ui/enums.js";
import { FilterBar, SelectFilter, TextFilter, useFilters } from "../ui/filters.js";
import { formatBytes } from "../ui/format.js";
import { PageHeader } from "../ui/page.js";
import { sliceText } from "../ui/payload-text.js";
import { Empty } from "../ui/states.js";
import { type Column, PagedTable } from "../ui/table.js";
import { Time } from "../ui/time.js";

const LIVE_REFRESH_MS = 1000;
const PREVIEW_LENGTH = 160;

function previewOf({ payloadJson, payloadErasedAt, contentType, payloadSize }: Event): string {
  if (payloadErasedAt) return "Erased";
  return payloadJson ? sliceText(payloadJson, 0, PREVIEW_LENGTH) : `${contentType}, ${formatBytes(payloadSize)}`;
}

const COLUMNS: Column<Event>[] = [
  { header: "Event", cell: ({ id, type }) => <Link href={`/events/${id}`}>{type ?? id}</Link> },
  { header: "Status", cell: ({ status }) => <StatusBadge schema={EventStatusSchema} value={status} /> },
  { header: "Payload", kind: "wide", cell: (event) => <code className="muted one-line">{previewOf(event)}</code> },
  { header: "Targets", kind: "number", cell: ({ targetCount }) => targetCount },
  { header: "Published", cell: ({ createdAt }) => <Time value={createdAt} /> },
];

export function EventsPage() {
  const filters = useFilters("q", "status", "channel", ...LOG_FILTERS);
  const { q, status, channel, time } = filters.values;
  const isLive = useIsLive();
  const shared = selectionOf(filters.values);
  const list = usePagedList(
    EventService.method.listEvents,
    { ...shared, type: shared.eventType, q, channel, status: enumValue(EventStatusSchema, status) },
    { refetchInterval: isLive && LIVE_REFRESH_MS },
  );

  function empty() {
    if (list.next) {
      return (
        <Empty title="Nothing in this stretch" action={<Button onClick={list.next}>Search further back</Button>} />
      );
    }
    if (!filters.isFiltered) {
      return (
        <Empty title="No events yet">
          The <Link href="/">overview</Link> shows how to publish one.
        </Empty>
      );
    }
    return (
      <Empty title="No event matches these filters">
        {q && !time && "A search covers the last 24 hours, unless you choose a time."}
      </Empty>
    );
  }

  const actions = (
    <>
      <LiveSwitch />
      <ExportButton
        request={{ ...shared, status, type: ExportType.EVENTS }}
        ignored={[q && "payload", channel && "channel"]}
      />
    </>
  );
  return (
    <>
      <PageHeader title="Events" description="What was published, and what became of it." actions={actions} />
      <FilterBar filters={filters}>
        <TextFilter filters={filters} name="q" label="Search payloads" placeholder="Any text" />
        <SelectFilter filters={filters} name="status" label="Status" options={enumOptions(EventStatusSchema)} />
        <LogFilterFields filters={filters} />
        <TextFilter filters={filters} name="channel" label="Channel" />
      </FilterBar>
      <PagedTable label="Events" list={list} columns={COLUMNS} empty={empty()} />
    </>
  );
}
