import { setTimeout as sleep } from "node:timers/promises";
import { Code, ConnectError, type ConnectRouter } from "@connectrpc/connect";
import { Health, HealthCheckResponse_ServingStatus as Serving } from "../../../gen/grpc/health/v1/health_pb.js";
import { createBatcher } from "../../base/batcher.js";
import { withDeadline } from "../../base/timing.js";
import type { WatchedPart } from "../../telemetry/progress.js";

const PROBE_MS = 1500;
const WATCH_EVERY_MS = 1000;

export interface Readiness {
  ready: boolean;
  mongodb: "up" | "down";
  redis: "up" | "down";
  stopping: boolean;
  /** Parts that have work and make no progress. Absent if there are none. */
  stuck?: WatchedPart[];
}

interface Probes {
  mongodb(): Promise<unknown>;
  redis(): Promise<unknown>;
  stuckParts(): WatchedPart[];
  isStopping(): boolean;
}

/** Checks that arrive together share one probe, so that a stranger cannot load the stores with them. */
export function createReadinessCheck(probes: Probes): () => Promise<Readiness> {
  const stateOf = (probe: Promise<unknown>) =>
    withDeadline(probe, PROBE_MS, () => new Error("no answer")).then(
      () => "up" as const,
      () => "down" as const,
    );
  const check = createBatcher<undefined, Readiness>({
    maxWeight: Number.POSITIVE_INFINITY,
    async run(callers) {
      const [mongodb, redis] = await Promise.all([stateOf(probes.mongodb()), stateOf(probes.redis())]);
      const stopping = probes.isStopping();
      const stuck = probes.stuckParts();
      const ready = mongodb === "up" && redis === "up" && !stopping && stuck.length === 0;
      return callers.map(() => ({ ready, mongodb, redis, stopping, ...(stuck.length > 0 && { stuck }) }));
    },
  });
  return () => check(undefined);
}

/** `grpc.health.v1`: the server and each of its services are serving when the node is ready. */
export function addHealth(router: ConnectRouter, services: string[], check: () => Promise<Readiness>): void {
  async function statusOf(service: string): Promise<Serving> {
    if (service !== "" && !services.includes(service)) return Serving.SERVICE_UNKNOWN;
    return (await check()).ready ? Serving.SERVING : Serving.NOT_SERVING;
  }

  router.service(Health, {
    async check({ service }) {
      const status = await statusOf(service);
      if (status === Serving.SERVICE_UNKNOWN) throw new ConnectError(`there is no service ${service}`, Code.NotFound);
      return { status };
    },
    async list() {
      const status = await statusOf("");
      return { statuses: Object.fromEntries(["", ...services].map((service) => [service, { status }])) };
    },
    async *watch({ service }, { signal }) {
      for (let last: Serving | undefined; ; await sleep(WATCH_EVERY_MS, undefined, { signal })) {
        const status = await statusOf(service);
        if (status !== last) yield { status };
        last = status;
      }
    },
  });
}
