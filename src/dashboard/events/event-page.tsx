import { type Event, EventService, EventStatusSchema } from "@api/event_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { Link } from "wouter";
import { DELIVERY_COLUMNS } from "../deliveries/delivery-columns.js";
import { IdLink } from "../deliveries/id-link.js";
import { refreshInterval } from "../deliveries/refresh-interval.js";
import { isUnfinished } from "../deliveries/words.js";
import { StatusBadge } from "../ui/badge.js";
import { Copyable } from "../ui/copy.js";
import { Card, DefinitionList, PageHeader } from "../ui/page.js";
import { PayloadViewer } from "../ui/payload-viewer.js";
import { Empty, Notice, QueryState } from "../ui/states.js";
import { Table } from "../ui/table.js";
import { Time } from "../ui/time.js";
import { EventActions } from "./event-actions.js";

const intervalOf = (event?: Event) => !!event?.deliveries.some(isUnfinished) && refreshInterval(event.payloadSize);

export function EventPage({ id }: { id: string }) {
  const query = useQuery(
    EventService.method.getEvent,
    { id },
    { refetchInterval: ({ state }) => intervalOf(state.data?.event), structuralSharing: false },
  );
  const event = query.data?.event;
  return (
    <>
      <PageHeader
        title={event?.type ?? "Event"}
        back={{ href: "/events", label: "Events" }}
        badge={<StatusBadge schema={EventStatusSchema} value={event?.status} />}
        actions={event && <EventActions event={event} />}
      />
      <QueryState query={query}>{() => event && <EventBody event={event} />}</QueryState>
    </>
  );
}

function EventBody({ event }: { event: Event }) {
  const seeAll = event.targetCount > event.deliveries.length && event.deliveries.length > 0 && (
    <Link href={`/deliveries?event=${event.id}`}>See all</Link>
  );
  const unrouted = (
    <Empty title="It went to no endpoint">
      No <Link href="/subscriptions">subscription</Link> matched its type, channel, labels and application.
    </Empty>
  );
  return (
    <>
      {Object.entries(event.filterErrors).map(([subscription, error]) => (
        <Notice key={subscription} tone="warning">
          The filter of <code>{subscription}</code> could not be applied, and so did not match: {error}
        </Notice>
      ))}
      <Card title="Deliveries" actions={seeAll}>
        <Table
          label="Deliveries"
          rows={event.deliveries}
          columns={DELIVERY_COLUMNS}
          empty={event.targetCount === 0 ? unrouted : <Empty title="None of its deliveries is stored" />}
        />
      </Card>
      <div className="split">
        <Card title="Payload">
          {event.payloadErasedAt ? (
            <p className="muted">
              It was erased <Time value={event.payloadErasedAt} />.
            </p>
          ) : (
            <PayloadViewer label="Payload" payload={event.payloadJson ?? event.payloadBytes} />
          )}
        </Card>
        <EventDetails event={event} />
      </div>
    </>
  );
}

function lines(entries: string[]) {
  return entries.length > 0 && <code className="lines">{entries.join("\n")}</code>;
}

const pairs = (record: object, show: (value: unknown) => string = String) =>
  lines(Object.entries(record).map(([name, value]) => `${name}: ${show(value)}`));

function EventDetails({ event }: { event: Event }) {
  const { applicationId, hookId, replayOf, deliverAt } = event;
  return (
    <Card title="Details">
      <DefinitionList
        items={[
          ["Id", <Copyable key="id" text={event.id} label="id" />],
          ["Published", <Time key="published" value={event.createdAt} isAbsolute />],
          ["Scheduled for", deliverAt && <Time value={deliverAt} isAbsolute />],
          ["Application", applicationId ? <IdLink area="applications" id={applicationId} /> : event.broadcast && "All"],
          ["Destination", event.destination ?? lines(event.destinations)],
          ["Hook", hookId && <IdLink area="hooks" id={hookId} />],
          ["Replay of", replayOf && <IdLink area="events" id={replayOf} />],
          ["Content type", event.contentType],
          ["Channel", event.channel],
          ["Order key", event.orderKey],
          ["Idempotency key", event.idempotencyKey],
          ["Labels", pairs(event.labels)],
          ["Headers", pairs(event.headers)],
          ["Metadata", pairs(event.metadata ?? {}, JSON.stringify)],
        ]}
      />
    </Card>
  );
}
