import { describeError } from "../src/base/errors.js";
import { isFailure } from "./ledger.js";
import { describeMachine } from "./machine.js";
import { readOptions } from "./options.js";
import { type Result, runWorkload } from "./run-workload.js";
import { formatTable } from "./table.js";
import { WORKLOADS } from "./workloads.js";

function describeFaults({ title, faults }: Result): string[] {
  return Object.entries(faults)
    .filter(([, found]) => isFailure(found) || found.duplicates > 0)
    .map(([side, found]) => {
      const counts = `${found.missing} missing, ${found.refused} refused, ${found.duplicates} duplicates`;
      const reason = found.firstRefusal ? `. The first refusal: ${found.firstRefusal}` : "";
      return `${isFailure(found) ? "FAILED" : "Note"}: ${title}, ${side}: ${counts}${reason}`;
    });
}

const options = readOptions();
// A signal only aborts, so that the workload under way stops its processes and removes its folder.
const interruption = new AbortController();
const { signal } = interruption;
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => interruption.abort());

console.log(await describeMachine());
console.log(
  `1 KiB events over REST; medians of ${options.rounds} x ${options.seconds} s; ratio = Hookwright / relay\n`,
);

const results: Result[] = [];
const errors: string[] = [];
for (const workload of WORKLOADS.filter(({ name }) => options.only?.includes(name) ?? true)) {
  if (signal.aborted) break;
  console.error(`Running ${workload.name}...`);
  try {
    results.push(await runWorkload(workload, options, signal));
  } catch (error) {
    errors.push(`FAILED: ${workload.name}: ${describeError(error)}`);
  }
}

if (signal.aborted) {
  console.error("Interrupted.");
  process.exitCode = 130;
} else {
  const remarks = [...results.flatMap(describeFaults), ...errors];
  console.log(`\n${formatTable(results)}\n`);
  console.log(remarks.join("\n") || "Every acknowledged event arrived once, and no publish was refused.");
  const hasFailed = errors.length > 0 || results.some(({ faults }) => Object.values(faults).some(isFailure));
  process.exitCode = hasFailed ? 1 : 0;
}
