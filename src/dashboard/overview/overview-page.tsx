import { AnalyticsService } from "@api/analytics_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { keepPreviousData } from "@tanstack/react-query";
import { useFilters } from "../ui/filters.js";
import { PageHeader } from "../ui/page.js";
import { QueryState } from "../ui/states.js";
import { Segmented } from "../ui/tabs.js";
import { Charts } from "./charts.js";
import { FailingEndpoints, OpenCircuits } from "./problems.js";
import { DEFAULT_RANGE, RANGES, REFRESH } from "./ranges.js";
import { Tiles } from "./tiles.js";

export function OverviewPage() {
  const filters = useFilters("range");
  const range = RANGES.find(({ value }) => value === filters.values.range) ?? DEFAULT_RANGE;
  const query = useQuery(
    AnalyticsService.method.getAnalytics,
    { timeRange: range.value },
    { ...REFRESH, placeholderData: keepPreviousData },
  );
  const rangeSwitch = (
    <Segmented label="Range" options={RANGES} value={range.value} onChange={(value) => filters.set("range", value)} />
  );
  return (
    <>
      <PageHeader title="Overview" actions={rangeSwitch} />
      <QueryState query={query}>
        {(analytics) => (
          <>
            <Tiles analytics={analytics} time={range.duration} />
            <Charts points={analytics.chartData} />
            <FailingEndpoints analytics={analytics} time={range.duration} />
            <OpenCircuits />
          </>
        )}
      </QueryState>
    </>
  );
}
