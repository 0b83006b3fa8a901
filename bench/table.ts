import { median } from "./statistics.js";

/** One figure, with a value for each round. NaN stands for "not measured". */
export interface Row {
  label: string;
  hookwright: number[];
  baseline: number[];
  /** Bounds on the ratio, or on our own figure. */
  target?: { of: "ratio" | "figure"; floor?: number; aim?: number; most?: number };
}

export interface Section {
  title: string;
  rows: Row[];
}

const HEADER = ["", "Hookwright", "min-max", "baseline", "min-max", "ratio", "min-max", "target", ""];

export function figure(value: number): string {
  if (!Number.isFinite(value)) return "";
  const digits = value >= 100 ? 0 : value >= 10 ? 1 : 2;
  return value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

/** Two decimals would hide whether a small share meets its floor. */
const share = (value: number): string => (value < 1 ? value.toFixed(3) : figure(value));

const spread = (values: number[], format = figure): string =>
  values.length > 1 && values.every(Number.isFinite)
    ? `${format(Math.min(...values))}-${format(Math.max(...values))}`
    : "";

function verdictOf({ floor, aim, most }: NonNullable<Row["target"]>, value: number): string[] {
  if (most !== undefined) return [`at most ${most}`, value <= most ? "met" : "MISSED"];
  if (floor === undefined) return [];
  if (aim === undefined) return [`at least ${Number(floor.toFixed(3))}`, value >= floor ? "met" : "MISSED"];
  return [`floor ${floor}, aim ${aim}`, value >= aim ? "aim met" : value >= floor ? "floor met" : "MISSED"];
}

function cellsOf({ label, hookwright, baseline, target }: Row): string[] {
  const ours = median(hookwright);
  // Round by round, since the machine's speed drifts between them.
  const ratios = hookwright.map((value, round) => value / (baseline[round] ?? Number.NaN));
  const ratio = median(ratios);
  const verdict = target ? verdictOf(target, target.of === "ratio" ? ratio : ours) : [];
  return [
    `  ${label}`,
    figure(ours),
    spread(hookwright),
    figure(median(baseline)),
    spread(baseline),
    share(ratio),
    spread(ratios, share),
    ...verdict,
  ];
}

export function formatBlocks(header: string[], blocks: { title: string; lines: string[][] }[]): string {
  const all = [header, ...blocks.flatMap(({ lines }) => lines)];
  const width = (column: number) => Math.max(...all.map((cells) => cells[column]?.length ?? 0));
  const align = (cells: string[]) =>
    cells
      .map((cell, column) => (column === 0 ? cell.padEnd(width(column)) : cell.padStart(width(column))))
      .join("  ")
      .trimEnd();
  return [align(header), ...blocks.flatMap(({ title, lines }) => [title, ...lines.map(align)])].join("\n");
}

export function formatTable(sections: Section[]): string {
  const blocks = sections.map(({ title, rows }) => ({
    title,
    lines: rows.filter(({ hookwright }) => hookwright.some(Number.isFinite)).map(cellsOf),
  }));
  return formatBlocks(HEADER, blocks);
}
