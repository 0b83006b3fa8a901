import { createContext, Script } from "node:vm";

// The context isolates nothing: `vm` is only the way to interrupt synchronous code.
const context = createContext({ task: undefined });
const callTask = new Script("task()");

/** A timeout counts against a task only if the process really computed for this share of the budget. */
const MIN_CPU_SHARE = 0.8;

/** Runs `task` for up to `clockMs`. One that is stopped skips its `finally` blocks, so its state cannot be trusted. */
export function runWithin(budgetMs: number, clockMs: number, task: () => void): "done" | "overran" | "starved" {
  const before = process.cpuUsage();
  context.task = task;
  try {
    callTask.runInContext(context, { timeout: clockMs });
    return "done";
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1000 >= MIN_CPU_SHARE * budgetMs ? "overran" : "starved";
  } finally {
    context.task = undefined;
  }
}
