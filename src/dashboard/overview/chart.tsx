import "uplot/dist/uPlot.min.css";
import type { ChartPoint } from "@api/analytics_pb.js";
import { useEffect, useEffectEvent, useRef, useState } from "react";
import uPlot from "uplot";
import { useIsDark } from "../shell/theme.js";
import { Card } from "../ui/page.js";
import { type ChartKind, periodLabel, plotData, plotOptions } from "./plot-options.js";

interface ChartProps {
  kind: ChartKind;
  points: ChartPoint[];
  /** When each point's period begins. */
  starts: number[];
  onPick: (index: number) => void;
}

export function Chart(props: ChartProps) {
  const { kind, points, starts } = props;
  const [hovered, setHovered] = useState<number>();
  const point = points[hovered ?? -1];
  const start = starts[hovered ?? -1];
  const period = <span className="muted">{start !== undefined && periodLabel(start, starts)}</span>;
  return (
    <Card title={kind.title} actions={period}>
      {/* A plot's colours are fixed when it is made, so each theme gets its own. */}
      <Plot key={String(useIsDark())} {...props} onHover={setHovered} />
      <div className="row chart-legend">
        {kind.series.map(({ label, color, read }) => {
          const value = point && read(point);
          return (
            <span key={label}>
              <span className="chart-key" style={{ background: `var(${color})` }} />
              {label} {value !== undefined && kind.format(value)}
            </span>
          );
        })}
      </div>
    </Card>
  );
}

function summaryOf({ title, series, format }: ChartKind, points: ChartPoint[]): string {
  const extents = series.map(({ label, read }) => {
    const values = points.flatMap((point) => read(point) ?? []);
    return `${label}: ${values.length ? `${format(Math.min(...values))} to ${format(Math.max(...values))}` : "none"}`;
  });
  return `${title} by period. ${extents.join(". ")}.`;
}

function Plot({ kind, points, starts, onPick, onHover }: ChartProps & { onHover: (index?: number) => void }) {
  const hostRef = useRef<HTMLDivElement>(null);
  const plotRef = useRef<uPlot>(null);
  const pick = useEffectEvent(onPick);

  useEffect(() => {
    const host = hostRef.current as HTMLDivElement;
    const plot = new uPlot(plotOptions(kind, host, onHover), plotData(kind, [], []), host);
    plotRef.current = plot;
    plot.over.addEventListener("click", () => typeof plot.cursor.idx === "number" && pick(plot.cursor.idx));
    const resizes = new ResizeObserver(() => plot.setSize({ width: host.clientWidth, height: host.clientHeight }));
    resizes.observe(host);
    return () => {
      resizes.disconnect();
      plot.destroy();
    };
  }, [kind, onHover]);
  useEffect(() => plotRef.current?.setData(plotData(kind, points, starts)), [kind, points, starts]);

  return <div ref={hostRef} className="chart" role="img" aria-label={summaryOf(kind, points)} />;
}
