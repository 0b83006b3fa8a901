import type { HostileReceiver, Manner } from "./hostile-receiver.js";
import type { Tenant } from "./tenant.js";

/** What a load has to work with. All of it is closed when the load has been judged. */
export interface Arena {
  /** A project of the load's own. */
  tenant: Tenant;
  newTenant(): Promise<Tenant>;
  startReceiver(manner: Manner): Promise<HostileReceiver>;
  /** Starts a further node on the same stores, and returns its URL once it is ready. */
  startNode(role: "api" | "worker"): Promise<string>;
  /** A count at the run's scale; at least 1. */
  scaled(count: number): number;
  /** How long a load that has no end of its own goes on. */
  seconds: number;
  /** Waits that long. */
  hold(): Promise<void>;
  signal: AbortSignal;
}

/** How the hostile project itself fared. */
export interface Outcome {
  summary: string;
  /** It was owed something else. Being slowed or refused for an overload is not wrong. */
  isWrong?: boolean;
}

export interface Load {
  /** For `--only`. */
  name: string;
  /** With the sizes at full scale. */
  title: string;
  /** The server starts as `api` alone. The quiet project's delays count from when the load's worker is ready. */
  startsWithoutWorker?: boolean;
  /** Throws if the load could not be set up. */
  run(arena: Arena): Promise<Outcome>;
}

export const together = (...outcomes: Outcome[]): Outcome => ({
  summary: outcomes.map(({ summary }) => summary).join("; "),
  isWrong: outcomes.some(({ isWrong }) => isWrong),
});

export const secondsSince = (start: number): string => `${((performance.now() - start) / 1000).toFixed(1)} s`;
