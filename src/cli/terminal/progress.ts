const WIDTH = 24;
const RUNNER = "###";

/** A bar on standard error, if that is a terminal. Without a total, a mark runs along it. */
export function startProgress(unit: string, isWanted = true) {
  const isShown = isWanted && process.stderr.isTTY;
  const draw = (text: string): unknown => isShown && process.stderr.write(`\r\x1b[K${text}`);
  let steps = 0;
  return {
    show(done: number, total?: number): void {
      const bar = total
        ? "#".repeat(Math.round(WIDTH * Math.min(1, done / total)))
        : "-".repeat(steps++ % (WIDTH - RUNNER.length + 1)) + RUNNER;
      const line = `[${bar.padEnd(WIDTH, "-")}] ${done}${total ? ` of ${total}` : ""} ${unit}`;
      draw(line.slice(0, (process.stderr.columns || 80) - 1));
    },
    clear: (): void => void draw(""),
  };
}
