import type { GetAnalyticsResponse } from "@api/analytics_pb.js";
import { DeliveryService } from "@api/delivery_pb.js";
import { useQuery } from "@connectrpc/connect-query";
import { Link } from "wouter";
import { withQuery } from "../ui/filters.js";
import { formatCount, formatDuration, formatPercent } from "../ui/format.js";
import { REFRESH } from "./ranges.js";

function Tile({ label, value = "—", note, href }: { label: string; value?: string; note?: string; href: string }) {
  return (
    <Link className="card tile" href={href}>
      <span className="muted">{label}</span>
      <span className="tile-value">{value}</span>
      <span className="tile-note">{note}</span>
    </Link>
  );
}

export function Tiles({ analytics, time }: { analytics: GetAnalyticsResponse; time: string }) {
  const { summary, latency } = analytics;
  const stored = useQuery(DeliveryService.method.getDeliveryStats, {}, REFRESH).data;
  const deliveries = (query: Record<string, string>) => withQuery("/deliveries", query);
  return (
    <div className="tiles">
      <Tile
        label="Deliveries"
        value={summary && formatCount(summary.totalDeliveries)}
        note={summary && `${formatCount(summary.successCount)} arrived`}
        href={deliveries({ time })}
      />
      <Tile
        label="Success rate"
        value={summary?.successRate === undefined ? undefined : formatPercent(summary.successRate)}
        note={summary && `${formatCount(summary.failedCount)} given up`}
        href={deliveries({ time, status: summary?.dlqCount || !summary?.failedCount ? "dead" : "failed" })}
      />
      <Tile
        label="Median latency"
        value={latency?.p50 === undefined ? undefined : formatDuration(latency.p50)}
        note={latency?.p95 === undefined ? "No attempts" : `95% within ${formatDuration(latency.p95)}`}
        href={deliveries({ time, status: "delivered" })}
      />
      <Tile
        label="Backlog"
        value={stored && formatCount(stored.queued + stored.delivering + stored.retrying)}
        note={stored && `${formatCount(stored.queued)} queued, ${formatCount(stored.retrying)} retrying`}
        href={deliveries({ status: stored && stored.retrying > stored.queued ? "retrying" : "queued" })}
      />
      <Tile label="Dead letters" value={stored && formatCount(stored.dead)} note="To retry or archive" href="/dlq" />
    </div>
  );
}
