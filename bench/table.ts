import { median } from "./statistics.js";

/** One figure, with a value for each round. NaN stands for "not measured". */
export interface Row {
  label: string;
  hookwright: number[];
  relay: number[];
}

export interface Section {
  title: string;
  rows: Row[];
}

const HEADER = ["", "Hookwright", "min-max", "relay", "min-max", "ratio"];

export function figure(value: number): string {
  if (!Number.isFinite(value)) return "";
  const digits = value >= 100 ? 0 : value >= 10 ? 1 : 2;
  return value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

const spread = (values: number[]): string =>
  values.length > 1 && values.every(Number.isFinite)
    ? `${figure(Math.min(...values))}-${figure(Math.max(...values))}`
    : "";

function cellsOf({ label, hookwright, relay }: Row): string[] {
  const [ours, theirs] = [median(hookwright), median(relay)];
  return [`  ${label}`, figure(ours), spread(hookwright), figure(theirs), spread(relay), figure(ours / theirs)];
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
