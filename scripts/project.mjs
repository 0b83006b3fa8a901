// What the other scripts share. It imports no package, since it also runs before the install.
import { spawnSync } from "node:child_process";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

/** Runs a command in the project's root, with its output on stderr. A failure ends this process. */
export function run(command, ...args) {
  const PATH = join(process.cwd(), "node_modules", ".bin") + delimiter + process.env.PATH;
  const { status, error } = spawnSync(command, args, { stdio: ["ignore", 2, 2], env: { ...process.env, PATH } });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

/** Written last by a build, so its time says how fresh `dist` is. */
export const BUILD_STAMP = "dist/.built";
