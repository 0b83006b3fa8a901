// The pinned tools of the Python and Go SDKs, for their scripts and tests. They are installed on first use.
import { execFile, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

const CACHE = fileURLToPath(new URL("../node_modules/.cache/hookwright", import.meta.url));
const PYTHON_TOOLS = fileURLToPath(new URL("../sdks/python/requirements-dev.txt", import.meta.url));
const GO_PLUGINS = [
  "google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.12",
  "connectrpc.com/connect/cmd/protoc-gen-connect-go@v1.19.1",
];

const exec = promisify(execFile);

function isInstalled(name, command, args, leastMinor) {
  const { stdout } = spawnSync(command, args, { encoding: "utf8" });
  if (Number(/\d+\.(\d+)/.exec(stdout ?? "")?.[1]) >= leastMinor) return true;
  if (process.env.CI) throw new Error(`${name} or later is needed in CI`);
  console.error(`Skipping an SDK: ${name} or later is not installed`);
  return false;
}

/** These throw in CI, where nothing may be skipped. */
export const hasPython = () => isInstalled("Python 3.11", "python3", ["--version"], 11);
export const hasGo = () => isInstalled("Go 1.24", "go", ["version"], 24);

/** Each caller installs into a folder of its own, and the first to finish links it: nobody sees half an install. */
async function installOnce(name, pins, install) {
  const link = join(CACHE, `${name}-${createHash("sha256").update(pins).digest("hex").slice(0, 12)}`);
  if (existsSync(link)) return link;
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(`${link}.`);
  try {
    await install(folder);
    symlinkSync(folder, link);
  } catch (error) {
    rmSync(folder, { recursive: true });
    if (!existsSync(link)) throw error;
  }
  return link;
}

/** The `bin` folder of a virtual environment. */
export async function pythonTools() {
  const venv = await installOnce("python", CACHE + readFileSync(PYTHON_TOOLS), async (folder) => {
    await exec("python3", ["-m", "venv", folder]);
    await exec(join(folder, "bin/pip"), ["install", "--quiet", "--requirement", PYTHON_TOOLS]);
  });
  return join(venv, "bin");
}

/** The folder that holds the Go plugins. */
export function goTools() {
  return installOnce("go", CACHE + GO_PLUGINS, async (GOBIN) => {
    for (const plugin of GO_PLUGINS) await exec("go", ["install", plugin], { env: { ...process.env, GOBIN } });
  });
}
