import { describeError } from "../src/base/errors.js";
import { describeMachine } from "./machine.js";
import { type Defer, type Report, withDefer } from "./service.js";

/** Runs a benchmark as the whole of this process, and sets its exit code. */
export async function printReport(run: (signal: AbortSignal, defer: Defer) => Promise<Report>): Promise<void> {
  // A signal only aborts, so that the workload under way stops its processes and removes its folder.
  const interruption = new AbortController();
  const { signal } = interruption;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => interruption.abort());

  console.log(await describeMachine());
  const { table, remarks, hasFailed } = await withDefer((defer) => run(signal, defer)).catch(
    (error): Report => ({ table: "", remarks: [`FAILED: ${describeError(error)}`], hasFailed: true }),
  );

  if (signal.aborted) {
    console.error("Interrupted.");
    process.exitCode = 130;
  } else {
    console.log(`\n${table}\n\n${remarks.join("\n")}`);
    process.exitCode = hasFailed ? 1 : 0;
  }
}
