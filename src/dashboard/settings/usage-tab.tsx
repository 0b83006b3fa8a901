import { type MonthlyUsage, ProjectService } from "@api/project_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { countOf, formatCount } from "../ui/format.js";
import { Card } from "../ui/page.js";
import { Empty, QueryState } from "../ui/states.js";
import { type Column, Table } from "../ui/table.js";

const monthName = new Intl.DateTimeFormat("en", { month: "long", year: "numeric", timeZone: "UTC" });

const COLUMNS: Column<MonthlyUsage>[] = [
  { header: "Month", cell: ({ month }) => monthName.format(new Date(month)) },
  { header: "Events", kind: "number", cell: ({ events }) => formatCount(events) },
  { header: "Attempts", kind: "number", cell: ({ attempts }) => formatCount(attempts) },
  { header: "Hook requests", kind: "number", cell: ({ inboundRequests }) => formatCount(inboundRequests) },
];

function Quota({ used, quota }: { used: number; quota: number }) {
  if (quota === 0) return <p>{countOf(used, "event")} this month. This project has no quota.</p>;
  return (
    <label>
      {formatCount(used)} of {countOf(quota, "event")} this month. Past the quota, publishing is refused.
      <progress value={used} max={quota} />
    </label>
  );
}

export function UsageTab() {
  const usage = useQuery(ProjectService.method.getUsage, {});
  return (
    <Card title="Usage" description="By UTC month. Test events and repeats are not counted.">
      <QueryState query={usage}>
        {({ data, monthlyEventQuota }) => (
          <>
            <Quota used={Number(data[0]?.events ?? 0)} quota={monthlyEventQuota} />
            <Table
              label="Usage"
              rows={data}
              rowKey={({ month }) => month}
              columns={COLUMNS}
              empty={<Empty title="No usage yet" />}
            />
          </>
        )}
      </QueryState>
    </Card>
  );
}
