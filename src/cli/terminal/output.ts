// All that the CLI prints passes through here, so that no text from the API can drive a terminal.

/** Control characters but tab and newline, and the marks that reorder text. */
const UNSAFE = /(?![\t\n])[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu;

const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Escapes as JSON does, so JSON text keeps its value. A carriage return is dropped: there it is only white space. */
export const harmless = (text: string): string => text.replaceAll("\r", "").replace(UNSAFE, escaped);

/** For a value that must not start a line of its own. */
export const oneLine = (text: string): string => harmless(text.replace(/[\t\n\r]/g, escaped));

const closing = new AbortController();
/** Aborts when whatever reads standard output has gone, as `head` does. */
export const outputClosed = closing.signal;
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (!outputClosed.aborted && error.code !== "EPIPE") {
    note(`hookwright: cannot write the output: ${error.message}`);
    process.exitCode = 1;
  }
  closing.abort();
});
// A terminal that has hung up must not stop a command from tidying up.
process.stderr.on("error", () => {});

/** A result for people. */
export const print = (text: string): void => void process.stdout.write(`${harmless(text)}\n`);

/** A result for programs, which is exact unless it goes to a terminal. */
export const printJson = (text: string): void =>
  process.stdout.isTTY ? print(text) : void process.stdout.write(`${text}\n`);

/** A remark, on standard error. */
export function note(text: string): void {
  process.stderr.write(`${harmless(text)}\n`);
}

/** Aborts when the user has had enough. From this call on, those signals no longer end the process. */
export function interruption(): AbortSignal {
  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => stop.abort());
  outputClosed.addEventListener("abort", () => stop.abort());
  return stop.signal;
}
