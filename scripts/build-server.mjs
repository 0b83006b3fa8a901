// Bundles the server and the CLI with their libraries: a start then reads a few files, and not two thousand.
import { cpSync, readFileSync } from "node:fs";
import { build } from "esbuild";

import "./project.mjs";

const driver = JSON.parse(readFileSync("node_modules/mongodb/package.json", "utf8"));

/** Returns the paths of the files that went in. */
export async function buildServer() {
  const { metafile } = await build({
    entryPoints: { main: "src/main.ts", "child/main": "src/expressions/child/main.ts" },
    outdir: "dist",
    bundle: true,
    splitting: true,
    platform: "node",
    format: "esm",
    target: "node20",
    // Node keeps the source in memory, at two bytes a character if even one in a comment is not Latin-1.
    minifyWhitespace: true,
    legalComments: "none",
    lineLimit: 200,
    // The driver loads these only if a URL asks for them, and then says which to install.
    external: Object.keys(driver.peerDependencies),
    banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
    metafile: true,
  });
  cpSync("src/queue/scripts", "dist/scripts", { recursive: true });
  cpSync("gen/openapi.json", "dist/openapi.json");
  return Object.keys(metafile.inputs);
}
