import { describeError } from "../src/base/errors.js";
import { compareWithRelay } from "./compare.js";
import { describeMachine } from "./machine.js";
import { readOptions } from "./options.js";
import { measureRouting } from "./routing.js";
import { measureScale } from "./scale/scale.js";
import { type Report, withDefer } from "./service.js";

const GROWTH = { scale: measureScale, routing: measureRouting };

const options = readOptions();
// A signal only aborts, so that the workload under way stops its processes and removes its folder.
const interruption = new AbortController();
const { signal } = interruption;
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => interruption.abort());

console.log(await describeMachine());
const { table, remarks, hasFailed } = await withDefer((defer) =>
  options.growth ? GROWTH[options.growth](options, signal, defer) : compareWithRelay(options, signal),
).catch((error): Report => ({ table: "", remarks: [`FAILED: ${describeError(error)}`], hasFailed: true }));

if (signal.aborted) {
  console.error("Interrupted.");
  process.exitCode = 130;
} else {
  console.log(`\n${table}\n\n${remarks.join("\n")}`);
  process.exitCode = hasFailed ? 1 : 0;
}
