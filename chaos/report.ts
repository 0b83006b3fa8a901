import { sum } from "../bench/statistics.js";
import { groupBy } from "../src/base/grouping.js";
import type { Recovery, Verdict } from "./check/check.js";
import { seconds, type Violation } from "./check/findings.js";
import { FAULT_NAMES, partsOf } from "./faults/catalogue.js";
import type { Plan } from "./plan.js";
import { LAYOUTS, TOPOLOGIES } from "./stage/stage.js";

const EXAMPLES = 3;

export type Result = Plan & Verdict;

const count = (value: number): string => value.toLocaleString("en-US");

function markdownTable(header: string[], rows: string[][]): string {
  const widths = header.map((_, column) => Math.max(...[header, ...rows].map((cells) => cells[column]?.length ?? 0)));
  const line = (cells: string[]) => `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(" | ")} |`;
  return [header, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n");
}

function describeRecovery({ fault, duplicates, resumedMs, caughtUpMs, longestWaitMs }: Recovery): string {
  const wait = longestWaitMs === undefined ? "" : `, longest wait ${seconds(longestWaitMs)}`;
  return `  ${fault}: resumed in ${seconds(resumedMs)}, caught up in ${seconds(caughtUpMs)}, ${duplicates} duplicates${wait}`;
}

export function describeVerdict({ acknowledged, timeouts, recoveries, violations }: Verdict, ms: number): string {
  return [
    ...recoveries.map(describeRecovery),
    ...[...groupBy(violations, ({ kind }) => kind)].flatMap(([kind, all]) => [
      `  VIOLATION, ${kind}: ${all.length}`,
      ...all.slice(0, EXAMPLES).map(({ detail }) => `    ${detail}`),
    ]),
    `  ${violations.length > 0 ? "FAILED" : "passed"}: ${count(acknowledged)} events and ${count(timeouts)} timeouts in ${seconds(ms)}`,
  ].join("\n");
}

function describeCoverage(results: Result[]): string {
  const covered = new Set<string>(
    results.flatMap(({ topology, layout, faults }) => [topology, layout, ...faults, ...faults.flatMap(partsOf)]),
  );
  const wanted = { faults: FAULT_NAMES, topologies: Object.keys(TOPOLOGIES), "role layouts": Object.keys(LAYOUTS) };
  const shares = Object.entries(wanted).map(
    ([what, names]) => `${names.filter((name) => covered.has(name)).length} of ${names.length} ${what}`,
  );
  const missing = Object.values(wanted).flatMap((names) => names.filter((name) => !covered.has(name)));
  return `Covered ${shares.join(", ")}.${missing.length > 0 ? ` Not run: ${missing.join(", ")}.` : ""}`;
}

/** The tables of `docs/reliability.md`. */
export function describeResults(results: Result[]): string {
  const totalsOf = (label: string, some: Result[]): string[] => {
    const violations = some.flatMap((result) => result.violations);
    const ofKind = (wanted: Violation["kind"]) => violations.filter(({ kind }) => kind === wanted).length;
    const figures = [
      some.length,
      sum(some.map(({ acknowledged }) => acknowledged)),
      sum(some.map(({ attempts }) => attempts)),
      ofKind("lost"),
      ofKind("out of order"),
      violations.length - ofKind("lost") - ofKind("out of order"),
    ];
    return [label, ...figures.map(count)];
  };
  const topologies = [...groupBy(results, ({ topology }) => topology)].map(([name, own]) =>
    totalsOf(`\`${name}\``, own),
  );
  const faults = FAULT_NAMES.flatMap((name) => {
    const own = results.flatMap(({ recoveries }) => recoveries).filter(({ fault }) => fault === name);
    const worst = (key: "resumedMs" | "caughtUpMs") => seconds(Math.max(...own.map((recovery) => recovery[key])));
    const duplicates = count(sum(own.map((recovery) => recovery.duplicates)));
    return own.length > 0
      ? [[`\`${name}\``, count(own.length), duplicates, worst("resumedMs"), worst("caughtUpMs")]]
      : [];
  });
  return [
    markdownTable(
      ["Topology", "Seeds", "Events", "Attempts", "Lost", "Out of order", "Other violations"],
      [...topologies, totalsOf("All", results)],
    ),
    markdownTable(["Fault", "Times", "Duplicates", "Resumed, at worst", "Caught up, at worst"], faults),
    describeCoverage(results),
  ].join("\n\n");
}
