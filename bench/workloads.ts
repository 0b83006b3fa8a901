import type { Traffic } from "./meter.js";

export interface Workload extends Traffic {
  /** For `--only`. */
  name: string;
  title: string;
  /** Which figures it yields; see `scenarios.ts`. */
  scenario: "throughput" | "latency" | "footprint";
  /** How many events wait meanwhile on a further endpoint that never answers. The relay has no such endpoint. */
  stuckEvents?: number;
  /** Posts bare payloads to an inbound hook, whose targets stand for the endpoints. */
  viaHook?: boolean;
  /** An earlier workload, to whose rate this one's is compared if both run. */
  shareOf?: string;
}

export const WORKLOADS: Workload[] = [
  { name: "single", title: "One endpoint", scenario: "throughput" },
  { name: "hook", title: "Inbound hook, one target", scenario: "throughput", viaHook: true, shareOf: "single" },
  { name: "fanout", title: "Ten endpoints", scenario: "throughput", endpoints: 10 },
  { name: "batch", title: "Batches of 100 (relay: single events)", scenario: "throughput", batch: 100 },
  { name: "latency", title: "100 events/s", scenario: "latency", rate: 100 },
  { name: "stuck", title: "100 events/s beside 2,000 stuck", scenario: "latency", rate: 100, stuckEvents: 2000 },
  { name: "memory", title: "Footprint, one endpoint", scenario: "footprint" },
];
