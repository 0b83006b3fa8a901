// Prints the closing line of a run. Its argument is how many checks failed, the tests being one of them.
import { existsSync, readFileSync } from "node:fs";

const path = new URL("report.json", import.meta.url);
const report = existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : {};
const { numPassedTests: passed = 0, numFailedTests: failedTests = 0, numPendingTests: skipped = 0 } = report;
const failed = Number(process.argv[2]) + Math.max(0, failedTests - 1);

console.log(`${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ""}`);
process.exit(failed === 0 && passed > 0 ? 0 : 1);
