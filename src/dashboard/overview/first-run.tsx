import { DeliveryService, DeliveryStatus } from "@api/delivery_pb.js";
import { EventService } from "@api/event_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { useState } from "react";
import { Link } from "wouter";
import { outcomeOf } from "../deliveries/words.js";
import { Button } from "../ui/button.js";
import { PageHeader } from "../ui/page.js";
import { Notice } from "../ui/states.js";
import { EndpointStep, KeyStep, PublishStep } from "./first-steps.js";

const POLL = { refetchInterval: 1000 };

export function FirstRun({ onDone }: { onDone: () => void }) {
  const [apiKey, setApiKey] = useState<string>();
  return (
    <>
      <PageHeader
        title="Send your first webhook"
        description="Three steps, and this page notices when it arrives."
        actions={<Button onClick={onDone}>Go to the overview</Button>}
      />
      <div className="steps">
        <KeyStep apiKey={apiKey} onCreated={setApiKey} />
        <EndpointStep />
        <PublishStep apiKey={apiKey}>
          <FirstDelivery />
        </PublishStep>
      </div>
    </>
  );
}

function FirstDelivery() {
  const delivery = useQuery(DeliveryService.method.listDeliveries, { limit: 1 }, POLL).data?.data[0];
  const event = useQuery(EventService.method.listEvents, { limit: 1 }, { ...POLL, enabled: !delivery }).data?.data[0];
  if (!delivery) {
    if (event?.targetCount !== 0) return <Notice tone="neutral">Waiting for your first event…</Notice>;
    return (
      <Notice tone="warning">
        <Link href={`/events/${event.id}`}>An event</Link> was published, but no endpoint subscribes to it. Add one in
        step 2, and publish again.
      </Notice>
    );
  }

  const { id, status, url, lastAttempt } = delivery;
  const link = <Link href={`/deliveries/${id}`}>See the delivery</Link>;
  if (status === DeliveryStatus.DELIVERED) {
    return (
      <Notice tone="success" action={link}>
        <strong>Your first webhook arrived</strong> at {url}.
      </Notice>
    );
  }
  if (status === DeliveryStatus.SKIPPED) {
    return (
      <Notice tone="success" action={link}>
        Your test event was stored and routed. In live mode it would have been sent.
      </Notice>
    );
  }
  return (
    <Notice tone={lastAttempt ? "warning" : "info"} action={link}>
      {lastAttempt ? `It has not arrived. Last attempt: ${outcomeOf(lastAttempt)}.` : "Your event is on its way…"}
    </Notice>
  );
}
