import type { Endpoint } from "@api/endpoint_pb.js";
import { ApplicationLink } from "../applications/application-link.js";
import { RetrySchedule } from "../configuration/retry-schedule.js";
import { useAbilities } from "../shell/abilities.js";
import { Copyable } from "../ui/copy.js";
import { countOf, formatCount, formatDuration } from "../ui/format.js";
import { Card, DefinitionList } from "../ui/page.js";
import { Time } from "../ui/time.js";

export function EndpointSettings({ endpoint }: { endpoint: Endpoint }) {
  const { isPortal } = useAbilities();
  const { applicationId, rateLimitPerSecond, headers } = endpoint;
  const headerLines = headers.map(({ name, value }) => (
    <p key={name} className="mono">
      {name}: {value}
    </p>
  ));
  return (
    <Card title="Settings">
      <DefinitionList
        items={[
          ["Id", <Copyable key="id" label="endpoint id" text={endpoint.id} />],
          ["Application", !isPortal && applicationId && <ApplicationLink id={applicationId} />],
          ["Timeout", formatDuration(endpoint.timeoutMs)],
          ["Requests at once", formatCount(endpoint.maxConcurrency)],
          ["Rate limit", rateLimitPerSecond ? `${formatCount(rateLimitPerSecond)} a second` : "None"],
          ["Headers", headers.length > 0 && headerLines],
          ["Created", <Time key="created" value={endpoint.createdAt} />],
        ]}
      />
    </Card>
  );
}

export function EndpointRetries({ endpoint: { retryPolicy, circuit } }: { endpoint: Endpoint }) {
  const { failureThreshold, cooldownSeconds = 0 } = circuit ?? {};
  const ending = retryPolicy?.deadLetter ? "It becomes a dead letter" : "It is marked as failed";
  return (
    <Card title="Retries">
      <RetrySchedule layers={[retryPolicy]} />
      <DefinitionList
        items={[
          ["A 4xx answer", retryPolicy?.retryOn4xx ? "Is retried" : "Ends the delivery, except 408 and 429"],
          ["On giving up", retryPolicy?.pauseOnExhaustion ? `${ending}, and the endpoint pauses` : ending],
          [
            "Circuit breaker",
            failureThreshold
              ? `Opens for ${formatDuration(cooldownSeconds * 1000)} after ${countOf(failureThreshold, "failure")} in a row`
              : "Off",
          ],
        ]}
      />
    </Card>
  );
}
