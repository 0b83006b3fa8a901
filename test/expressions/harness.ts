import { pino } from "pino";
import { afterAll, onTestFinished } from "vitest";
import { createExpressions, type FilterInput } from "../../src/expressions/expressions.js";
import { SANDBOX_LIMITS, type SandboxLimits } from "../../src/expressions/sandbox-limits.js";

export const inputOf = (json: string): FilterInput => ({ payload: Buffer.from(json), labels: [], headers: [] });

/** Expressions for a whole test file. */
export function shareExpressions() {
  const expressions = createExpressions(pino({ level: "silent" }));
  afterAll(() => expressions.close());
  return expressions;
}

/** Expressions for one test, and the ids of the processes that they have started so far. */
export function startExpressions(limits: Partial<SandboxLimits> = {}) {
  const pids: Record<string, number[]> = { fast: [], slow: [] };
  const overruns: string[] = [];
  function write(line: string): void {
    const { msg, sandbox, childPid, project } = JSON.parse(line);
    if (msg.endsWith("started")) pids[sandbox].push(childPid);
    if (msg.includes("is slow")) overruns.push(project);
  }
  const slow = { ...SANDBOX_LIMITS.slow, runMs: 200 };
  const expressions = createExpressions(pino({ level: "debug" }, { write }), { slow, quickWaitMs: 60_000, ...limits });
  onTestFinished(() => expressions.close());
  return { expressions, pids, overruns };
}

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
