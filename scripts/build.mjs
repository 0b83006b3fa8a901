// Builds the package into `dist`.
import { rmSync, writeFileSync } from "node:fs";
import { buildServer } from "./build-server.mjs";
import { BUILD_STAMP } from "./project.mjs";

rmSync("dist", { recursive: true, force: true });
await buildServer();
writeFileSync(BUILD_STAMP, "");
