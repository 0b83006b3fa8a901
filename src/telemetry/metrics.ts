import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { WatchedPart } from "./progress.js";
import { WATCHED_PARTS } from "./progress.js";

export type Metrics = ReturnType<typeof createMetrics>;

/** What `/metrics` shows. It needs no key, so no label may hold a project's data. */
export function createMetrics(stuckParts: () => WatchedPart[]) {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  const counter = <Label extends string>(name: string, help: string, ...labelNames: Label[]) =>
    new Counter({ name: `hookwright_${name}`, help, labelNames, registers });
  const gauge = (name: string, help: string, aggregator: "sum" | "max" = "sum") =>
    new Gauge({ name: `hookwright_${name}`, help, aggregator, registers });

  return {
    registry,
    calls: counter("api_calls_total", "API calls, by RPC and result code.", "rpc", "code"),
    published: counter("events_published_total", "Events stored by this node."),
    attempts: counter("attempts_total", "Delivery attempts, by result.", "result"),
    givenUp: counter("deliveries_given_up_total", "Deliveries that ended dead or failed.", "status", "reason"),
    storeErrors: counter("store_errors_total", "Failed commands and lost connections, by store.", "store"),
    workers: gauge("workers", "Processes of this node that deliver."),
    inFlight: gauge("attempts_in_flight", "Attempts under way on this node."),
    lanesHeld: gauge("lanes_held", "Lanes that this node holds a lease on."),
    stuck: new Gauge({
      name: "hookwright_stuck",
      help: "1 while a part of this node has work and makes no progress.",
      labelNames: ["part"],
      aggregator: "max",
      registers,
      collect() {
        const stuck = stuckParts();
        for (const part of WATCHED_PARTS) this.set({ part }, Number(stuck.includes(part)));
      },
    }),
    backlogAge: gauge(
      "backlog_age_seconds",
      "How long the most overdue delivery to an active target with a closed circuit has been due.",
      "max",
    ),
    attemptSeconds: new Histogram({
      name: "hookwright_attempt_duration_seconds",
      help: "How long attempts take.",
      buckets: [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120],
      registers,
    }),
  };
}
