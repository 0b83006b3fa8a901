import { MIB } from "../base/limits.js";

export const SANDBOX_LIMITS = {
  fast: { runMs: 50, prepareMs: 500, cacheBytes: 64 * MIB },
  slow: { runMs: 1000, prepareMs: 3000, cacheBytes: 16 * MIB },
  heapMib: 256,
  startMs: 20_000,
  idleMs: 60_000,
  /** How long past its budget a sandbox may be silent before it is killed. */
  killGraceMs: 1000,
  batchBytes: MIB,
  /** What calls may have waiting in one sandbox. A project that holds less than `assured` is never refused. */
  queueBytes: { shared: 128 * MIB, assured: 4 * MIB },
  /** How long a job may wait for its turn, unless its caller says. */
  waitMs: 15_000,
  quickWaitMs: 2000,
  slowSourceMs: 300_000,
  /** A project whose overruns and crashes cost the fast sandbox this much loses it for the rest of the window. */
  waste: { maxMs: 1000, windowMs: 20_000 },
};

export type SandboxLimits = typeof SANDBOX_LIMITS;
