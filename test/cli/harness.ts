import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";

const BIN = fileURLToPath(new URL("../../bin/hookwright.js", import.meta.url));
// Node cannot open a pseudo-terminal.
const IN_TERMINAL = "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";

export const EXACT = '{ "z":9007199254740993, "10":100.00, "max":1e308 }';

/** Runs the CLI against `node`, in a folder that also stands in for the user's configuration. */
export function useCli(node) {
  const folder = mkdtempSync(join(tmpdir(), "hookwright-cli-"));
  const children = [];
  afterAll(() => {
    for (const child of children) child.kill("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  });

  /** `line` is split at spaces, unless it is a list. */
  function start(line, { env = {}, columns = 0 } = {}) {
    const words = [process.execPath, BIN, ...(Array.isArray(line) ? line : line.split(" "))];
    const terminal = ["python3", "-c", IN_TERMINAL, "sh", "-c", `stty cols ${columns}; exec "$@"`, "sh"];
    const [command, ...args] = columns ? [...terminal, ...words] : words;
    const own = { XDG_CONFIG_HOME: folder, HOOKWRIGHT_URL: node.url, HOOKWRIGHT_API_KEY: node.key };
    const child = spawn(command, args, { cwd: folder, env: { PATH: process.env.PATH, ...own, ...env } });
    children.push(child);
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"]) {
      child[name].setEncoding("utf8").on("data", (text) => {
        output[name] += text;
      });
    }
    const ended = once(child, "close").then(([code]) => ({ code, ...output }));
    return { child, output, ended };
  }

  function run(line, { input = "", ...options } = {}) {
    const { child, ended } = start(line, options);
    if (!options.columns) child.stdin.end(input);
    return ended;
  }

  async function json(line, options = {}) {
    const { code, stdout, stderr } = await run(`${line} --json`, options);
    if (code !== 0) throw new Error(`${line} exited with ${code}: ${stderr}`);
    return JSON.parse(stdout);
  }

  return { folder, start, run, json, write: (name, content) => writeFileSync(join(folder, name), content) };
}

export const jsonLines = (text) =>
  text
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
