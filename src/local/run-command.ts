import { execFile } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";

const COMPLAINT_LINES = 3;

/** Resolves to the command's standard output, or rejects with the end of its standard error. */
export function runCommand(
  command: string,
  args: string[],
  options: { timeout?: number; cwd?: string } = {},
): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(command, args, { ...options, killSignal: "SIGKILL" }, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const complaint = stderr
        .trim()
        .split(/\s*\n\s*/)
        .slice(-COMPLAINT_LINES)
        .join(" ");
      reject(new Error(complaint || (error.signal ? `it was ended by ${error.signal}` : error.message.trim())));
    });
  });
}

/** Every executable of these names on the PATH, those of the first name first. */
export function findOnPath(commands: string[]): string[] {
  const folders = [...new Set((process.env.PATH ?? "").split(delimiter).filter(isAbsolute))];
  return commands.flatMap((command) => folders.map((folder) => join(folder, command))).filter(isExecutable);
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
