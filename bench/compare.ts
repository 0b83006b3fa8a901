import { describeError } from "../src/base/errors.js";
import { isFailure } from "./ledger.js";
import type { Options } from "./options.js";
import { type Result, runWorkload } from "./run-workload.js";
import type { Report } from "./service.js";
import { formatTable } from "./table.js";
import { againstBuild, workloadsAt } from "./workloads.js";

function describeFaults({ title, faults }: Result): string[] {
  return Object.entries(faults)
    .filter(([, found]) => isFailure(found) || found.duplicates > 0)
    .map(([side, found]) => {
      const counts = `${found.missing} missing, ${found.misrouted} misrouted, ${found.refused} refused, ${found.duplicates} duplicates`;
      const reason = found.firstRefusal ? `. The first refusal: ${found.firstRefusal}` : "";
      return `${isFailure(found) ? "FAILED" : "Note"}: ${title}, ${side}: ${counts}${reason}`;
    });
}

/** The default run: each workload, beside its baseline. */
export async function compareWithRelay(options: Options, signal: AbortSignal): Promise<Report> {
  const { rounds, seconds, warmUp, quiet, against } = options;
  console.log(`1 KiB events from 64 connections; medians of ${rounds} x ${seconds} s; ratio = Hookwright / baseline`);
  console.log(`A warm-up is ${warmUp} s, and a quiet time ${quiet} s\n`);

  const results: Result[] = [];
  const errors: string[] = [];
  for (const workload of workloadsAt(options.scale).filter(
    ({ name, isLong }) => options.only?.includes(name) ?? (options.long || !isLong),
  )) {
    if (signal.aborted) break;
    console.error(`Running ${workload.name}...`);
    try {
      results.push(await runWorkload(against ? againstBuild(workload, against) : workload, options, signal));
    } catch (error) {
      errors.push(`FAILED: ${workload.name}: ${describeError(error)}`);
    }
  }

  const remarks = [...results.flatMap(describeFaults), ...errors];
  return {
    table: formatTable(results),
    remarks: remarks.length > 0 ? remarks : ["Every acknowledged event arrived once, and no publish was refused."],
    hasFailed: errors.length > 0 || results.some(({ faults }) => Object.values(faults).some(isFailure)),
  };
}
