// Regenerates `gen` from the proto files. With --check it changes nothing, and fails if `gen` is stale.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import "./gather-protos.mjs";
import { run } from "./project.mjs";

if (process.argv.includes("--check")) {
  const fresh = mkdtempSync(join(tmpdir(), "hookwright-gen-"));
  process.on("exit", (code) => {
    rmSync(fresh, { recursive: true });
    if (code !== 0) console.error("gen/ does not match the proto files. Run: npm run generate");
  });
  run("buf", "generate", "--output", fresh);
  run("diff", "--recursive", "--brief", "gen", join(fresh, "gen"));
} else {
  run("buf", "generate");
}
