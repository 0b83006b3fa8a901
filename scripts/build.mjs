// Compiles the server into `dist`.
import { cpSync, rmSync, writeFileSync } from "node:fs";
import { BUILD_STAMP, run } from "./project.mjs";

rmSync("dist", { recursive: true, force: true });
run("tsc", "--noCheck");
cpSync("src", "dist/src", { recursive: true, filter: (path) => !path.endsWith(".ts") });
cpSync("gen/openapi.json", "dist/gen/openapi.json");
writeFileSync(BUILD_STAMP, "");
