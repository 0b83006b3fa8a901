import type { GetAnalyticsResponse } from "@api/analytics_pb.js";
import { CircuitState, CircuitStateSchema, EndpointService } from "@api/endpoint_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { Link } from "wouter";
import { RESULT_WORDS } from "../deliveries/words.js";
import { StatusBadge } from "../ui/badge.js";
import { withQuery } from "../ui/filters.js";
import { formatCount } from "../ui/format.js";
import { Card } from "../ui/page.js";
import { Empty, QueryState } from "../ui/states.js";
import { Table } from "../ui/table.js";
import { Time } from "../ui/time.js";
import { REFRESH } from "./ranges.js";

export function FailingEndpoints({ analytics, time }: { analytics: GetAnalyticsResponse; time: string }) {
  const causes = analytics.errorTypes.map(({ type, count }) => `${RESULT_WORDS[type]} (${formatCount(count)})`);
  return (
    <Card title="Failing endpoints" description={causes.length > 0 && `Failed attempts: ${causes.join(", ")}`}>
      <Table
        label="Failing endpoints"
        rows={analytics.topFailingEndpoints}
        rowKey={({ endpointId }) => endpointId}
        empty={<Empty title="No endpoint failed in this range" />}
        columns={[
          {
            header: "Endpoint",
            kind: "wide",
            cell: ({ endpointId, endpointUrl }) => (
              <Link href={withQuery("/deliveries", { endpoint: endpointId, time })}>
                {endpointUrl ?? "A deleted endpoint"}
              </Link>
            ),
          },
          { header: "Circuit", cell: (row) => <StatusBadge schema={CircuitStateSchema} value={row.circuitState} /> },
          { header: "Failed attempts", kind: "number", cell: ({ failureCount }) => formatCount(failureCount) },
          {
            header: "Arrived",
            kind: "number",
            cell: (row) => `${formatCount(row.totalSuccesses)} of ${formatCount(row.totalMessages)}`,
          },
          {
            header: "Given up",
            kind: "number",
            cell: ({ endpointId, totalFailures }) =>
              totalFailures > 0 ? (
                <Link href={withQuery("/dlq", { endpoint: endpointId, time })}>{formatCount(totalFailures)}</Link>
              ) : (
                "0"
              ),
          },
        ]}
      />
    </Card>
  );
}

export function OpenCircuits() {
  const open = useQuery(EndpointService.method.listEndpoints, { circuitState: CircuitState.OPEN }, REFRESH);
  const probing = useQuery(EndpointService.method.listEndpoints, { circuitState: CircuitState.HALF_OPEN }, REFRESH);
  return (
    <Card title="Open circuits">
      <QueryState query={open}>
        {({ data }) => (
          <Table
            label="Open circuits"
            rows={[...data, ...(probing.data?.data ?? [])]}
            rowKey={({ id, circuitState }) => `${id} ${circuitState}`}
            empty={<Empty title="Every circuit is closed" />}
            columns={[
              {
                header: "Endpoint",
                kind: "wide",
                cell: ({ id, url }) => <Link href={withQuery("/deliveries", { endpoint: id })}>{url}</Link>,
              },
              {
                header: "Circuit",
                cell: (row) => <StatusBadge schema={CircuitStateSchema} value={row.circuitState} />,
              },
              { header: "Failures in a row", kind: "number", cell: (row) => formatCount(row.circuitFailureCount) },
              { header: "Last failure", kind: "number", cell: ({ lastFailureAt }) => <Time value={lastFailureAt} /> },
            ]}
          />
        )}
      </QueryState>
    </Card>
  );
}
