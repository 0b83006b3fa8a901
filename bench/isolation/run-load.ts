import { setMaxListeners } from "node:events";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { describeError } from "../../src/base/errors.js";
import { MIB } from "../../src/base/limits.js";
import { withDeadline } from "../../src/base/timing.js";
import { createApi } from "../../test/support/api.js";
import { createInstallation } from "../installation.js";
import { MB_PER_MIB, peakResidentMib } from "../process-usage.js";
import { type Defer, withDefer } from "../service.js";
import { sum } from "../statistics.js";
import { startHostileReceiver } from "./hostile-receiver.js";
import type { Arena, Load, Outcome } from "./load.js";
import { startQuietProject } from "./quiet-project.js";
import { sharedNow, summarise } from "./quiet-record.js";
import type { LoadResult } from "./report.js";
import { createTenant } from "./tenant.js";

const LOAD_SECONDS = 10;
const LEAST_LOAD_SECONDS = 2;
/** For a whole load with its set-up. Only a server that is stuck, or very slow, needs it. */
const DEADLINE_SECONDS = 150;
/** The quiet project goes on for this long after the load, whose work may not be over. */
const AFTERMATH_MS = 2000;
const LARGEST_PAYLOAD_BYTES = 5 * MIB;

export interface RunOptions {
  scale: number;
  profile?: string;
}

/** The quiet project publishes from before the load's set-up until after its end. */
export function runLoad(load: Load, { scale, profile }: RunOptions, interruption: AbortSignal): Promise<LoadResult> {
  return withDefer(async (defer) => {
    const installation = await createInstallation(defer);
    const profilePath = (node: number) => profile && join(profile, `${load.name}-${node}`);
    const first = await installation.start(load.startsWithoutWorker ? "api" : "all", profilePath(1));
    const nodes = [first];
    const orders = { url: first.url, apiKey: installation.apiKey, hasWorker: !load.startsWithoutWorker };
    const quiet = await startQuietProject(orders, defer);

    const end = new AbortController();
    const signal = AbortSignal.any([interruption, end.signal]);
    setMaxListeners(0, signal);
    const seconds = Math.max(LEAST_LOAD_SECONDS, LOAD_SECONDS * scale);
    let workerReadyAt: number | undefined;

    async function newTenant(deferHostile: Defer) {
      const project = { name: "Hostile", max_payload_bytes: LARGEST_PAYLOAD_BYTES };
      const { api_key } = await createApi(first.url, installation.adminKey).post("/v1/projects", project);
      return createTenant(first.url, api_key, signal, deferHostile);
    }

    async function runIn(deferHostile: Defer): Promise<Outcome> {
      const arena: Arena = {
        tenant: await newTenant(deferHostile),
        newTenant: () => newTenant(deferHostile),
        startReceiver: (manner) => startHostileReceiver(manner, deferHostile),
        async startNode(role) {
          const node = await installation.join(role, profilePath(nodes.length + 1));
          if (load.startsWithoutWorker && role === "worker") workerReadyAt ??= sharedNow();
          nodes.push(node);
          return node.url;
        },
        scaled: (count) => Math.ceil(count * scale),
        seconds,
        hold: () => delay(seconds * 1000, undefined, { signal }),
        signal,
      };
      return load.run(arena);
    }

    // The hostile sockets close before any node stops, which would otherwise wait for them.
    return withDefer(async (deferHostile) => {
      const start = performance.now();
      const tooLong = () => new Error(`it took more than ${DEADLINE_SECONDS} s`);
      const hostile = await withDeadline(runIn(deferHostile), DEADLINE_SECONDS * 1000, tooLong).catch(
        (error): Outcome => ({ summary: `the load broke off: ${describeError(error)}`, isWrong: true }),
      );
      const loadSeconds = (performance.now() - start) / 1000;
      end.abort();
      await delay(AFTERMATH_MS, undefined, { signal: interruption });
      const events = await quiet.stop();
      const peaksMib = nodes.map(({ pid }) => peakResidentMib({ Node: pid }).Node ?? Number.NaN);
      return {
        name: load.name,
        hostile,
        loadSeconds,
        quiet: summarise(events, workerReadyAt),
        lostLeases: sum(nodes.map((node) => node.logLinesWith("lost the lease").length)),
        peakMb: Math.max(...peaksMib) * MB_PER_MIB,
        hasCrashed: nodes.some((node) => node.hasEnded()),
      };
    });
  });
}
