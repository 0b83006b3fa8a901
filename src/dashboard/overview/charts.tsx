import type { ChartPoint } from "@api/analytics_pb.js";
import { timestampMs } from "@bufbuild/protobuf/wkt";
import { useLocation } from "wouter";
import { withQuery } from "../ui/filters.js";
import { formatCount, formatDuration, formatPercent } from "../ui/format.js";
import { Chart } from "./chart.js";
import type { ChartKind } from "./plot-options.js";

const KINDS: ChartKind[] = [
  {
    title: "Volume",
    isStacked: true,
    format: formatCount,
    series: [
      { label: "Arrived", color: "--chart-success", read: ({ success }) => Number(success) },
      { label: "Waiting", color: "--chart-warning", read: ({ pending }) => Number(pending) },
      { label: "Given up", color: "--chart-danger", read: ({ failed }) => Number(failed) },
    ],
  },
  {
    title: "Success rate",
    max: 100,
    format: formatPercent,
    series: [
      {
        label: "Of those finished",
        color: "--chart-success",
        read: ({ success, failed }) =>
          success + failed ? (100 * Number(success)) / Number(success + failed) : undefined,
      },
    ],
  },
  {
    title: "Latency",
    format: formatDuration,
    series: [
      { label: "Median", color: "--chart-info", read: ({ latency }) => latency?.p50 },
      { label: "95th", color: "--chart-warning", read: ({ latency }) => latency?.p95 },
    ],
  },
];

export function Charts({ points }: { points: ChartPoint[] }) {
  const [, navigate] = useLocation();
  const starts = points.map(({ period }) => (period ? timestampMs(period) : 0));

  function openPeriod(index: number) {
    const [first = 0, second = 0] = starts;
    const start = starts[index] ?? first;
    const time = [start, start + second - first].map((ms) => new Date(ms).toISOString()).join("/");
    navigate(withQuery("/deliveries", { time }));
  }

  return (
    <div className="columns charts">
      {KINDS.map((kind) => (
        <Chart key={kind.title} kind={kind} points={points} starts={starts} onPick={openPeriod} />
      ))}
    </div>
  );
}
