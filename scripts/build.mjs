// Builds the package into `dist`.
import { rmSync, writeFileSync } from "node:fs";
import { buildDashboard } from "./build-dashboard.mjs";
import { buildServer } from "./build-server.mjs";
import { BUILD_STAMP } from "./project.mjs";
import { writeNotices } from "./write-notices.mjs";

rmSync("dist", { recursive: true, force: true });
writeNotices((await Promise.all([buildServer(), buildDashboard()])).flat());
writeFileSync(BUILD_STAMP, "");
