// Prints the closing line of a run. Its argument is how many checks failed, each tier of tests being one of them.
import { existsSync, readFileSync } from "node:fs";

const reports = ["main", "integration"].map((tier) => {
  const path = new URL(`report-${tier}.json`, import.meta.url);
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {};
});
const sum = (countOf) => reports.reduce((total, report) => total + countOf(report), 0);

const passed = sum(({ numPassedTests = 0 }) => numPassedTests);
const skipped = sum(({ numPendingTests = 0 }) => numPendingTests);
// A tier's first failed test is already counted, as its failed check.
const failed = Number(process.argv[2]) + sum(({ numFailedTests = 0 }) => Math.max(0, numFailedTests - 1));
const didAllRun = reports.every(({ numPassedTests }) => numPassedTests > 0);

console.log(`${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`);
process.exit(failed === 0 && didAllRun ? 0 : 1);
