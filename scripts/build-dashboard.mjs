// Bundles the browser app into `dist/dashboard`: one page, and content-hashed assets with compressed twins.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { brotliCompressSync, constants, gzipSync } from "node:zlib";
import { build } from "esbuild";

const ENTRY = "src/dashboard/main.tsx";
const ASSETS = "dist/dashboard/assets";
const BROTLI = { params: { [constants.BROTLI_PARAM_QUALITY]: 6 } };

const urlOf = (path) => `/dashboard/assets/${basename(path)}`;

/** The chunks that `path` needs before it can run. */
const importsOf = (path, outputs) =>
  outputs[path].imports
    .filter(({ kind }) => kind === "import-statement")
    .flatMap((imported) => [imported.path, ...importsOf(imported.path, outputs)]);

function pageOf(script, stylesheet, chunks) {
  const tags = [
    `<link rel="icon" href="data:image/svg+xml;base64,${readFileSync("src/dashboard/icon.svg", "base64")}" />`,
    `<link rel="stylesheet" href="${urlOf(stylesheet)}" />`,
    ...[...new Set(chunks)].map((path) => `<link rel="modulepreload" href="${urlOf(path)}" />`),
    `<script type="module" src="${urlOf(script)}"></script>`,
  ];
  return readFileSync("src/dashboard/index.html", "utf8").replace("<!-- assets -->", tags.join("\n    "));
}

/** Returns the paths of the files that went in. */
export async function buildDashboard() {
  const { metafile, outputFiles } = await build({
    absWorkingDir: process.cwd(),
    entryPoints: [ENTRY],
    tsconfig: "src/dashboard/tsconfig.json",
    outdir: ASSETS,
    entryNames: "[name]-[hash]",
    bundle: true,
    splitting: true,
    minify: true,
    format: "esm",
    target: "es2022",
    define: { "process.env.NODE_ENV": '"production"' },
    metafile: true,
    write: false,
  });
  const { outputs } = metafile;
  const script = Object.keys(outputs).find((path) => outputs[path].entryPoint === ENTRY);
  const stylesheet = outputs[script].cssBundle;

  mkdirSync(ASSETS, { recursive: true });
  for (const { path, contents } of outputFiles) {
    // The entry's stylesheet already holds those of the lazy chunks.
    if (path.endsWith(".css") && basename(path) !== basename(stylesheet)) continue;
    writeFileSync(path, contents);
    writeFileSync(`${path}.br`, brotliCompressSync(contents, BROTLI));
    writeFileSync(`${path}.gz`, gzipSync(contents));
  }
  writeFileSync("dist/dashboard/index.html", pageOf(script, stylesheet, importsOf(script, outputs)));
  return Object.keys(metafile.inputs);
}
