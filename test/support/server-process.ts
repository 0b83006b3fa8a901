import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const BIN = fileURLToPath(new URL("../../bin/hookwright.js", import.meta.url));

/** The variables that shift one process's clock. */
export const clockShiftedBy = (ms: number) => ({
  NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(`const now=Date.now;Date.now=()=>now()+${ms}`)}`,
});

/** Runs the built `hookwright` command. It sees none of this shell's HOOKWRIGHT_ variables but the cache's. */
export function spawnHookwright(
  args: string[],
  env: Record<string, string | undefined> = {},
  nodeArgs: string[] = [],
  bin = BIN,
) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^HOOKWRIGHT_(?!CACHE_DIR)/.test(name));
  const child = spawn(process.execPath, [...nodeArgs, bin, ...args], {
    env: { ...Object.fromEntries(inherited), ...env },
    stdio: ["ignore", "pipe", "pipe"],
  });
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => {
    output.stdout += chunk;
  });
  child.stderr.on("data", (chunk) => {
    output.stderr += chunk;
  });
  const exited: Promise<number | null> = once(child, "close").then(([code]) => code);

  return {
    child,
    output,
    exited,
    /** The log so far. */
    logs: () =>
      output.stdout
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    /** The server's address, once it is ready. Call it in the same tick as the spawn. */
    ready: () =>
      new Promise<string>((resolve, reject) => {
        createInterface({ input: child.stdout }).on("line", (line) => {
          if (line.includes('"msg":"ready"')) resolve(JSON.parse(line).url);
        });
        exited.then((code) => reject(new Error(`hookwright exited with ${code}: ${output.stderr}`)));
      }),
    /** Returns the exit code, or null after a signal that cannot be handled. */
    stop(signal: NodeJS.Signals = "SIGTERM") {
      child.kill(signal);
      return exited;
    },
  };
}
