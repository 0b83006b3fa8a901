import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describeMachine } from "../bench/machine.js";
import { withDefer } from "../bench/service.js";
import { describeError } from "../src/base/errors.js";
import { check } from "./check/check.js";
import { readOptions } from "./options.js";
import type { Plan } from "./plan.js";
import { describeResults, describeVerdict, type Result } from "./report.js";
import { runSeed } from "./run-seed.js";

const { plans, keep } = readOptions();
const interruption = new AbortController();
for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(name, () => interruption.abort());
const interrupted = once(interruption.signal, "abort").then(() => undefined);

/** Nothing if the seed could not be run to its end. The folder of one that fails is kept. */
async function judge(plan: Plan): Promise<Result | undefined> {
  console.log(`\nSeed ${plan.seed}: ${plan.topology}, ${plan.layout} roles; ${plan.faults.join(", ")}`);
  const began = performance.now();
  const folder = await mkdtemp(join(tmpdir(), `hookwright-chaos-${plan.seed}-`));
  const history = await withDefer((defer) => Promise.race([runSeed(plan, { folder, defer }), interrupted])).catch(
    (error) => void console.log(`  FAILED: ${describeError(error)}`),
  );
  const verdict = history && check(history);
  if (verdict) console.log(describeVerdict(verdict, performance.now() - began));
  if ((verdict?.violations.length === 0 && !keep) || interruption.signal.aborted) await rm(folder, { recursive: true });
  else {
    if (history)
      await writeFile(join(folder, "history.json"), JSON.stringify({ timeOrigin: performance.timeOrigin, ...history }));
    console.log(`  Its logs and data are in ${folder}`);
  }
  return verdict && { ...plan, ...verdict };
}

console.log(await describeMachine());
const results: Result[] = [];
for (const plan of plans) {
  const result = await judge(plan);
  // An interrupted seed may still be waiting for something.
  if (interruption.signal.aborted) process.exit(130);
  if (result) results.push(result);
}
const passed = results.filter(({ violations }) => violations.length === 0).length;
console.log(`\n${describeResults(results)}`);
console.log(`${passed} of ${plans.length} seeds passed in ${(performance.now() / 60_000).toFixed(1)} minutes.`);
// A seed that broke off may have left timers behind.
process.exit(passed === plans.length ? 0 : 1);
