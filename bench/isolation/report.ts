import type { Report } from "../service.js";
import { figure, formatBlocks } from "../table.js";
import type { Outcome } from "./load.js";
import type { QuietFigures } from "./quiet-record.js";

const MAX_DELAY_MS = 1000;
const MAX_PEAK_MB = 600;

export interface LoadResult {
  name: string;
  /** With its set-up. */
  loadSeconds: number;
  hostile: Outcome;
  quiet: QuietFigures;
  lostLeases: number;
  /** The highest resident memory of any one node. NaN where it cannot be read. */
  peakMb: number;
  hasCrashed: boolean;
}

/** The names of the limits that were not kept. */
export function missesOf({ quiet, hostile, lostLeases, peakMb, hasCrashed }: LoadResult): string[] {
  const isMissed = {
    refusals: quiet.refused > 0,
    duplicates: quiet.duplicates > 0,
    missing: quiet.missing > 0,
    delay: !(quiet.worstDelayMs <= MAX_DELAY_MS),
    leases: lostLeases > 0,
    memory: peakMb > MAX_PEAK_MB,
    crash: hasCrashed,
    "its own outcome": hostile.isWrong,
  };
  return Object.entries(isMissed).flatMap(([name, missed]) => (missed ? name : []));
}

export function describeResult(result: LoadResult): string {
  const { name, hostile, quiet } = result;
  const misses = missesOf(result);
  const verdict = misses.length > 0 ? `MISSED (${misses.join(", ")})` : "met";
  const refusal = quiet.firstRefusal ? `. The quiet project's first refusal: ${quiet.firstRefusal.slice(0, 200)}` : "";
  return `${name}: ${verdict}; ${hostile.summary}${refusal}`;
}

const HEADER = [
  "",
  "load s",
  "events",
  "refused",
  "duplicates",
  "missing",
  "worst ms",
  "at s",
  "lost leases",
  "peak MB",
  "",
];

function cellsOf(result: LoadResult): string[] {
  const { published, refused, duplicates, missing, worstDelayMs, worstSentAfterMs } = result.quiet;
  return [
    `  ${result.name}`,
    result.loadSeconds.toFixed(0),
    ...[published, refused, duplicates, missing].map(String),
    figure(worstDelayMs),
    figure(worstSentAfterMs / 1000),
    String(result.lostLeases),
    figure(result.peakMb),
    missesOf(result).length > 0 ? "MISSED" : "met",
  ];
}

export function reportOf(results: LoadResult[]): Report {
  const title = `A quiet project beside each load; at most ${MAX_DELAY_MS} ms from publish to arrival, and ${MAX_PEAK_MB} MB a node`;
  return {
    table: formatBlocks(HEADER, [{ title, lines: results.map(cellsOf) }]),
    remarks: results.map(describeResult),
    hasFailed: results.some((result) => missesOf(result).length > 0),
  };
}
