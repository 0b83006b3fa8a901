import { CircuitState, CircuitStateSchema, type Endpoint, EndpointStateSchema } from "@api/endpoint_pb.js";
import { Badge, StatusBadge } from "../ui/badge.js";
import { LinkButton } from "../ui/button.js";
import { enumLabel } from "../ui/enums.js";
import { withQuery } from "../ui/filters.js";
import { countOf, formatCount, formatDuration, formatPercent } from "../ui/format.js";
import { Card, DefinitionList } from "../ui/page.js";
import { Time } from "../ui/time.js";

export const HEALTH_REFRESH = { refetchInterval: 5000 };

export const isTripped = ({ circuitState }: Endpoint): boolean => circuitState !== CircuitState.CLOSED;

const isFailing = ({ circuitFailureCount }: Endpoint): boolean => circuitFailureCount > 0;

export const successRate = ({ totalAttempts, totalSuccesses }: Endpoint): string | undefined =>
  totalAttempts > 0 ? formatPercent((100 * Number(totalSuccesses)) / Number(totalAttempts)) : undefined;

export function EndpointBadges({ endpoint }: { endpoint: Endpoint }) {
  return (
    <span className="row">
      <StatusBadge schema={EndpointStateSchema} value={endpoint.state} />
      {isTripped(endpoint) && (
        <Badge tone="danger">Circuit {enumLabel(CircuitStateSchema, endpoint.circuitState).toLowerCase()}</Badge>
      )}
      {!isTripped(endpoint) && isFailing(endpoint) && <Badge tone="warning">Failing</Badge>}
      {endpoint.isListener && <Badge>Listener</Badge>}
    </span>
  );
}

export function EndpointHealth({ endpoint }: { endpoint: Endpoint }) {
  const { id, totalAttempts, totalFailures, avgResponseTimeMs, circuitFailureCount } = endpoint;
  const links = (
    <>
      <LinkButton size="small" href={withQuery("/deliveries", { endpoint: id })}>
        View deliveries
      </LinkButton>
      <LinkButton size="small" href={withQuery("/dlq", { endpoint: id })}>
        View dead letters
      </LinkButton>
    </>
  );
  return (
    <Card title="Health" actions={links}>
      <DefinitionList
        items={[
          ["Deliveries", formatCount(endpoint.totalMessages)],
          ["Attempts", `${formatCount(totalAttempts)}, of which ${formatCount(totalFailures)} failed`],
          ["Succeeded", successRate(endpoint)],
          ["Failing", isFailing(endpoint) && `${countOf(circuitFailureCount, "attempt")} in a row`],
          ["Average answer", avgResponseTimeMs !== undefined && formatDuration(avgResponseTimeMs)],
          ["Last success", <Time key="success" value={endpoint.lastSuccessAt} />],
          ["Last failure", <Time key="failure" value={endpoint.lastFailureAt} />],
          ["Verified", endpoint.isVerified ? "Yes, this URL has accepted a request" : "Not yet"],
        ]}
      />
    </Card>
  );
}
