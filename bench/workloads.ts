import type { Setup } from "./hookwright-service.js";
import type { Traffic } from "./meter.js";

export interface Workload extends Traffic, Setup {
  /** For `--only`. */
  name: string;
  title: string;
  /** Which figures it yields; see `scenarios.ts`. */
  scenario: "throughput" | "latency" | "isolation" | "inFlight" | "footprint";
  /** What it takes turns with: the relay, or a second Hookwright with one endpoint and nothing special about it. */
  baseline: "relay" | "plain";
  /** The least ratio of rates that users should get, and the one to aim for. */
  floor?: number;
  aim?: number;
  /** It takes minutes, and runs only with `--long` or by name. */
  isLong?: boolean;
}

const rate = (name: string, title: string, rest: Partial<Workload>): Workload => ({
  name,
  title,
  scenario: "throughput",
  baseline: "plain",
  ...rest,
});

const paced = { scenario: "latency", baseline: "relay", rate: 100 } as const;

export const WORKLOADS: Workload[] = [
  rate("single", "One endpoint", { baseline: "relay", floor: 0.35, aim: 0.6 }),
  rate("fanout", "Ten endpoints", { baseline: "relay", endpoints: 10, floor: 0.55, aim: 0.85 }),
  rate("batch", "Batches of 100", { baseline: "relay", batch: 100, floor: 0.5, aim: 1 }),
  rate("grpc", "Published over gRPC", { isGrpc: true, floor: 0.7 }),
  rate("idempotent", "An idempotency key on every event", { isIdempotent: true, floor: 0.7 }),
  rate("ordered", "1,000 order keys", { orderKeys: 1000, floor: 0.7 }),
  rate("spread", "1,000 endpoints in 100 projects", { projects: 100, types: 10, floor: 0.7 }),
  rate("hook", "An inbound hook with one target", { viaHook: true }),
  { name: "latency", title: "100 events/s", ...paced },
  {
    name: "crowded",
    title: "100 events/s beside 100 endpoints that hang, and 1,000,000 deliveries that wait",
    ...{ ...paced, scenario: "isolation", baseline: "plain", isLong: true },
  },
  {
    name: "slow",
    title: "100 receivers that take 1 s, 2,800 deliveries/s offered",
    ...{ scenario: "inFlight", baseline: "relay", endpoints: 100, rate: 28, answerAfterMs: 1000 },
  },
  rate("stored", "One endpoint, 1,000,000 events stored", { storedEvents: 1_000_000, floor: 0.8, isLong: true }),
  { name: "idle", title: "Idle", scenario: "footprint", baseline: "relay" },
];
