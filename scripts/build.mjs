// Builds the package into `dist`.
import { rmSync, writeFileSync } from "node:fs";
import { buildDashboard } from "./build-dashboard.mjs";
import { buildServer } from "./build-server.mjs";
import { BUILD_STAMP } from "./project.mjs";

rmSync("dist", { recursive: true, force: true });
await Promise.all([buildServer(), buildDashboard()]);
writeFileSync(BUILD_STAMP, "");
