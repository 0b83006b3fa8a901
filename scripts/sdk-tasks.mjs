// Each SDK has a file in `sdks/` here, which exports:
//   generated      the paths of its generated code
//   generate(root) writes that code under `root`
//   lint(), typecheck()
// One that lacks its toolchain says so and does nothing, except in CI, where it fails.
import { existsSync, readdirSync } from "node:fs";

const folder = new URL("sdks/", import.meta.url);
const names = existsSync(folder) ? readdirSync(folder) : [];

export const SDKS = await Promise.all(names.map((name) => import(new URL(name, folder))));
