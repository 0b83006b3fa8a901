// Regenerates all that derives from the proto files. With --check it changes nothing, and fails if any is stale.
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import "./gather-protos.mjs";
import { run } from "./project.mjs";
import { SDKS } from "./sdk-tasks.mjs";

const server = {
  generated: ["gen", "docs/reference.md"],
  generate(root) {
    run("buf", "generate", "--output", root);
    run("tsx", "scripts/openapi/main.ts", root);
  },
};
const isCheck = process.argv.includes("--check");
const root = isCheck ? mkdtempSync(join(tmpdir(), "hookwright-gen-")) : ".";
if (isCheck) {
  process.on("exit", (code) => {
    rmSync(root, { recursive: true });
    if (code !== 0) console.error("Generated code does not match the proto files. Run: npm run generate");
  });
}

for (const part of [server, ...SDKS]) {
  await part.generate(root);
  const toCompare = isCheck ? part.generated.filter((path) => process.env.CI || existsSync(join(root, path))) : [];
  for (const path of toCompare) run("diff", "--recursive", "--brief", "--exclude=__pycache__", path, join(root, path));
}
