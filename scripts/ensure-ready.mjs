// Installs and builds whatever is missing or stale, so that one npm command works in a fresh clone.
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { BUILD_STAMP, run } from "./project.mjs";

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesUnder = (folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name));

if (modified("node_modules/.package-lock.json") < modified("package-lock.json")) {
  console.error("Installing dependencies...");
  run("npm", "ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund");
}

const sources = ["package-lock.json", ...filesUnder("scripts"), ...filesUnder("src"), ...filesUnder("gen")];
if (sources.some((path) => modified(path) > modified(BUILD_STAMP))) {
  console.error("Building...");
  run(process.execPath, "scripts/build.mjs");
}
