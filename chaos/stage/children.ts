import type { ChildProcess } from "node:child_process";

const running = new Set<ChildProcess>();

process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
});

/** A run stops its own processes. This catches those of one that crashed, or was interrupted while starting some. */
export function endWithHarness(child: ChildProcess): void {
  running.add(child.once("exit", () => running.delete(child)));
}
