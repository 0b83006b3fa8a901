import { median } from "./statistics.js";
import type { Section } from "./table.js";
import { WORKLOADS } from "./workloads.js";

/** Adds a row to each workload that has a `shareOf`. A throughput section's first row is its rate. */
export function withShares(sections: Section[]): Section[] {
  const sectionOf = (name?: string) => sections.find(({ title }) => title.endsWith(`[${name}]`));
  return sections.map((section) => {
    const other = WORKLOADS.find(({ name }) => sectionOf(name) === section)?.shareOf;
    const [own, base] = [section.rows[0], sectionOf(other)?.rows[0]];
    if (!own || !base) return section;
    const hookwright = own.hookwright.map((rate) => rate / median(base.hookwright));
    const share = { label: `share of the rate of [${other}]`, hookwright, relay: [Number.NaN] };
    return { ...section, rows: section.rows.toSpliced(1, 0, share) };
  });
}
