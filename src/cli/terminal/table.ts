import { oneLine } from "./output.js";

const GAP = "  ";
const MIN_WIDTH = 12;
const WIDE = /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\uff01-\uff60]/u;

const widthOfChar = (char: string): number => (/[\p{Mn}\p{Cf}]/u.test(char) ? 0 : WIDE.test(char) ? 2 : 1);
const widthOf = (text: string): number => [...text].reduce((sum, char) => sum + widthOfChar(char), 0);

function fit(text: string, width: number): string {
  let shown = text;
  if (widthOf(text) > width) {
    const chars = [...text].slice(0, width);
    while (widthOf(chars.join("")) >= width) chars.pop();
    shown = `${chars.join("")}…`;
  }
  return shown + " ".repeat(width - widthOf(shown));
}

/** Aligned columns. To fit a terminal the widest are cut, but never the first, which holds the ids. */
export function tableOf(rows: string[][]): string {
  const cells = rows.map((row) => row.map(oneLine));
  const widths = (cells[0] ?? []).map((_, at) =>
    cells.reduce((most, row) => Math.max(most, widthOf(row[at] ?? "")), 0),
  );
  const room = (process.stdout.isTTY && process.stdout.columns) || Number.POSITIVE_INFINITY;
  for (let excess = widths.reduce((sum, width) => sum + width + GAP.length, -GAP.length) - room; excess > 0; excess--) {
    const widest = Math.max(...widths.slice(1));
    if (widest <= MIN_WIDTH) break;
    widths[widths.indexOf(widest, 1)] = widest - 1;
  }
  const lineOf = (row: string[]): string => widths.map((width, at) => fit(row[at] ?? "", width)).join(GAP);
  return cells.map((row) => lineOf(row).trimEnd()).join("\n");
}
