import { createInterface } from "node:readline";
import { Writable } from "node:stream";
import { CliError, EXIT } from "../exit.js";
import { oneLine } from "./output.js";

/** Ctrl-C and Ctrl-D answer with nothing. */
export function ask(question: string, { isSecret = false } = {}): Promise<string> {
  const output = isSecret ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const lines = createInterface({ input: process.stdin, output, terminal: true });
  if (isSecret) process.stderr.write(question);
  return new Promise((resolve) => {
    let answer: string | undefined;
    lines.on("close", () => {
      if (isSecret || answer === undefined) process.stderr.write("\n");
      resolve(answer?.trim() ?? "");
    });
    lines.question(question, (line) => {
      answer = line;
      lines.close();
    });
  });
}

/** Returns only after a yes. */
export async function confirm(action: string): Promise<void> {
  if (!process.stdin.isTTY) throw new CliError(`add --yes to ${oneLine(action)}`);
  if (!/^y(es)?$/i.test(await ask(`This will ${oneLine(action)}. Go on? [y/N] `))) {
    throw new CliError("nothing was changed", EXIT.failed);
  }
}
