// Runs hostile loads beside a quiet project, each on a new server of its own, on loopback.
import { Command } from "commander";
import { namesAmong, parseScale } from "./flag-values.js";
import { LOADS } from "./isolation/loads/all.js";
import { describeResult, type LoadResult, reportOf } from "./isolation/report.js";
import { type RunOptions, runLoad } from "./isolation/run-load.js";
import { printReport } from "./print-report.js";

const options = new Command("npm run bench:isolation --")
  .description("Shows what a quiet project notices of a hostile one on the same server.")
  .option("--only <names>", "some of the loads, with commas between", namesAmong(LOADS.map(({ name }) => name)))
  .option("--scale <factor>", "makes each load smaller and shorter", parseScale, 1)
  .option("--profile <dir>", "write a CPU profile of each server process there; this slows it")
  .addHelpText("after", `\nLoads:\n${LOADS.map(({ name, title }) => `  ${name.padEnd(20)}${title}`).join("\n")}`)
  .parse()
  .opts<RunOptions & { only?: string[] }>();

await printReport(async (signal) => {
  if (options.scale < 1) console.log(`The loads run at ${options.scale} of their stated sizes.`);
  const results: LoadResult[] = [];
  for (const load of LOADS.filter(({ name }) => options.only?.includes(name) ?? true)) {
    console.error(`Running ${load.name}: ${load.title}...`);
    const result = await runLoad(load, options, signal);
    signal.throwIfAborted();
    console.error(`  ${describeResult(result)}`);
    results.push(result);
  }
  return reportOf(results);
});
