import { execFile } from "node:child_process";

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
