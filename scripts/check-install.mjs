// Installs the package into empty folders, from its tarball and from git, and runs the demo in each.
// Both are made from the last commit. It needs the npm registry, and takes a few minutes.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import "./project.mjs";

// What `npm run` adds would let an install borrow this checkout's tools.
const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle)_/.test(name)));
env.PATH = env.PATH.split(":")
  .filter((folder) => !folder.endsWith("node_modules/.bin"))
  .join(":");
delete env.npm_config_local_prefix;

const scratch = mkdtempSync(join(tmpdir(), "hookwright-install-"));
const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, env, stdio: ["ignore", 2, 2] });
const QUIET = ["--no-audit", "--no-fund", "--prefer-offline"];

function check(name, source) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  // Without it, npm would install into the nearest folder above that has one.
  writeFileSync(join(folder, "package.json"), "{}");
  run(folder, "npm", "install", ...QUIET, source);
  run(folder, "node_modules/.bin/hookwright", "events", "get", "--help");
  run(folder, "node_modules/.bin/hookwright", "demo");
  console.log(`${name}: installed, and the demo worked`);
}

try {
  const commit = execFileSync("git", ["rev-parse", "HEAD"], { encoding: "utf8" }).trim();
  const clone = join(scratch, "clone");
  run(".", "git", "clone", "--quiet", ".", clone);
  run(clone, "npm", "ci", "--include=dev", "--ignore-scripts", ...QUIET);
  run(clone, "npm", "pack", "--loglevel=warn", "--pack-destination", scratch);
  const tarball = readdirSync(scratch).find((name) => name.endsWith(".tgz"));
  check("tarball", join(scratch, tarball));
  check("git", `git+${pathToFileURL(process.cwd())}#${commit}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
