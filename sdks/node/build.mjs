// Compiles the SDK into `dist/esm` and `dist/cjs`.
import { execFileSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL(".", import.meta.url)));
const compiler = createRequire(import.meta.url).resolve("typescript/bin/tsc");
const tsc = (...args) => execFileSync(process.execPath, [compiler, "--noCheck", ...args], { stdio: ["ignore", 2, 2] });

rmSync("dist", { recursive: true, force: true });
tsc();
tsc("--module", "commonjs", "--moduleResolution", "node10", "--outDir", "dist/cjs");
writeFileSync("dist/cjs/package.json", '{ "type": "commonjs" }\n');
