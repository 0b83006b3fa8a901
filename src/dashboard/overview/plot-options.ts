import type { ChartPoint } from "@api/analytics_pb.js";
import uPlot from "uplot";

export interface ChartKind {
  title: string;
  /** `color` names a design token. */
  series: { label: string; color: string; read: (point: ChartPoint) => number | undefined }[];
  format: (value: number) => string;
  /** Bars on top of each other, in place of lines. */
  isStacked?: boolean;
  max?: number;
}

const DAY_MS = 86_400_000;
const FONT = "11px system-ui, sans-serif";
const WHOLE_STEPS = Array.from({ length: 10 }, (_, power) => [1, 2, 5].map((step) => step * 10 ** power)).flat();
const timeOfDay = new Intl.DateTimeFormat(undefined, { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
const utcDay = new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric", timeZone: "UTC" });

const stepOf = ([first = 0, second = 0]: ArrayLike<number> & Iterable<number>) => second - first;

/** Names a time among periods that begin at `starts`. The server's days are UTC days. */
export const periodLabel = (ms: number, starts: number[]): string =>
  (stepOf(starts) >= DAY_MS ? utcDay : timeOfDay).format(ms);

/** A canvas needs a token's present colour, which only an element can resolve. */
function resolveColor(token: string, host: HTMLElement): string {
  host.style.color = `var(${token})`;
  return getComputedStyle(host).color;
}

/** Stacked bars are running totals, the tallest drawn first. */
export function plotData({ series, isStacked }: ChartKind, points: ChartPoint[], starts: number[]): uPlot.AlignedData {
  const totalUpTo = (index: number, point: ChartPoint) =>
    series.slice(0, index + 1).reduce((sum, { read }) => sum + (read(point) ?? 0), 0);
  const columns = series.map(({ read }, index) =>
    points.map((point) => (isStacked ? totalUpTo(index, point) : (read(point) ?? null))),
  );
  return [starts, ...columns.toReversed()];
}

export function plotOptions(kind: ChartKind, host: HTMLElement, onHover: (index?: number) => void): uPlot.Options {
  const color = (token: string) => resolveColor(token, host);
  const axis = { stroke: color("--muted"), font: FONT, ticks: { show: false } };
  const startsOf = (plot: uPlot) => Array.from(plot.data[0] ?? []);
  const seriesOf = (stroke: string): uPlot.Series =>
    kind.isStacked
      ? { fill: stroke, width: 0, paths: uPlot.paths.bars?.({ size: [0.72, 40] }), points: { show: false } }
      : { stroke, width: 1.5, points: { show: true, size: 4, fill: stroke } };

  return {
    width: host.clientWidth,
    height: host.clientHeight,
    padding: [8, 14, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
    hooks: { setCursor: [(plot) => onHover(plot.cursor.idx ?? undefined)] },
    scales: {
      x: {
        time: false,
        range: (plot, min, max) => [min - stepOf(startsOf(plot)) / 2, max + stepOf(startsOf(plot)) / 2],
      },
      y: { range: (_plot, _min, max) => [0, kind.max ?? Math.max(1, max * 1.1)] },
    },
    axes: [
      {
        ...axis,
        size: 24,
        grid: { show: false },
        splits(plot) {
          const starts = startsOf(plot);
          const every = Math.ceil(starts.length / Math.max(2, Math.floor(plot.width / 80)));
          return starts.filter((_, index) => (starts.length - 1 - index) % every === 0);
        },
        values: (plot, splits) => splits.map((ms) => periodLabel(ms, startsOf(plot))),
      },
      {
        ...axis,
        size: 54,
        incrs: WHOLE_STEPS,
        space: 26,
        grid: { stroke: color("--border"), width: 1 },
        values: (_plot, splits) => splits.map(kind.format),
      },
    ],
    series: [{}, ...kind.series.map((each) => seriesOf(color(each.color))).toReversed()],
  };
}
