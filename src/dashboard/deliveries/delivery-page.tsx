import { type Delivery, DeliveryService, DeliveryStatusSchema } from "@api/delivery_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { StatusBadge } from "../ui/badge.js";
import { Copyable } from "../ui/copy.js";
import { Card, DefinitionList, PageHeader } from "../ui/page.js";
import { QueryState } from "../ui/states.js";
import { Time } from "../ui/time.js";
import { AttemptTimeline } from "./attempt-timeline.js";
import { DeliveryActions } from "./delivery-actions.js";
import { DeliveryStanding } from "./delivery-standing.js";
import { IdLink } from "./id-link.js";
import { refreshInterval } from "./refresh-interval.js";
import { RequestCard } from "./request-card.js";
import { isUnfinished } from "./words.js";

function intervalOf(delivery: Delivery | undefined) {
  const payload = delivery?.payloadJson ?? delivery?.payloadBytes;
  return !!delivery && isUnfinished(delivery) && refreshInterval(payload?.length ?? 0);
}

export function DeliveryPage({ id }: { id: string }) {
  const query = useQuery(
    DeliveryService.method.getDelivery,
    { id },
    // Comparing a large payload with its last reading would cost more than drawing it again.
    { refetchInterval: ({ state }) => intervalOf(state.data?.delivery), structuralSharing: false },
  );
  const delivery = query.data?.delivery;
  return (
    <>
      <PageHeader
        title={delivery?.eventType ?? "Delivery"}
        back={{ href: "/deliveries", label: "Deliveries" }}
        badge={<StatusBadge schema={DeliveryStatusSchema} value={delivery?.status} />}
        description={delivery?.url && `To ${delivery.url}`}
        actions={delivery && <DeliveryActions delivery={delivery} />}
      />
      <QueryState query={query}>
        {() =>
          delivery && (
            <>
              <DeliveryStanding delivery={delivery} />
              <div className="split">
                <div className="stack">
                  <AttemptTimeline delivery={delivery} />
                  <RequestCard delivery={delivery} />
                </div>
                <DeliveryDetails delivery={delivery} />
              </div>
            </>
          )
        }
      </QueryState>
    </>
  );
}

function DeliveryDetails({ delivery }: { delivery: Delivery }) {
  const { eventId, endpointId, applicationId, hookId, replayOf, url } = delivery;
  return (
    <Card title="Details">
      <DefinitionList
        items={[
          ["Id", <Copyable key="id" text={delivery.id} label="id" />],
          ["Event", <IdLink key="event" area="events" id={eventId} />],
          ["Endpoint", endpointId && (url ? <IdLink area="endpoints" id={endpointId} /> : "Deleted")],
          ["Hook", hookId && <IdLink area="hooks" id={hookId} />],
          ["Stream", delivery.stream],
          [
            "Application",
            applicationId && <IdLink area="applications" id={applicationId} label={delivery.applicationName} />,
          ],
          ["Order key", delivery.orderKey],
          ["Replay of", replayOf && <IdLink area="deliveries" id={replayOf} />],
          ["Attempts", `${delivery.attempts}; a round allows ${delivery.maxAttempts}`],
          ["Retries from the DLQ", delivery.dlqRetryCount || undefined],
          ["Created", <Time key="created" value={delivery.createdAt} isAbsolute />],
          ["Finished", delivery.completedAt && <Time value={delivery.completedAt} isAbsolute />],
        ]}
      />
    </Card>
  );
}
