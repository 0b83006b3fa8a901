import { join } from "node:path";
import { createContender } from "./contender.js";
import { startHookwright } from "./hookwright-service.js";
import type { Faults } from "./ledger.js";
import { startMeter } from "./meter.js";
import type { Options } from "./options.js";
import { startRelay } from "./relay-service.js";
import { SCENARIOS } from "./scenarios.js";
import { type Defer, withDefer } from "./service.js";
import type { Section } from "./table.js";
import type { Workload } from "./workloads.js";

export interface Result extends Section {
  faults: { Hookwright: Faults; relay: Faults };
}

/** Each workload gets new processes and a new data folder, so its figures do not depend on what ran before. */
export function runWorkload(workload: Workload, options: Options, signal: AbortSignal): Promise<Result> {
  return withDefer((defer) => measure(workload, options, signal, defer));
}

async function measure(workload: Workload, options: Options, signal: AbortSignal, defer: Defer): Promise<Result> {
  const { name, title, scenario, endpoints = 1, stuckEvents = 0 } = workload;
  const [meter, relayMeter] = await Promise.all([startMeter({ signal }), startMeter({ signal })]);
  defer(meter.receiver.close);
  defer(relayMeter.receiver.close);

  const relay = await startRelay(relayMeter.receiver.urls(endpoints), defer);
  const hookwright = await startHookwright(
    {
      urls: meter.receiver.urls(endpoints),
      viaHook: workload.viaHook,
      stuck: { url: meter.receiver.silentUrl, events: stuckEvents },
      profilePrefix: options.profile && join(options.profile, name),
    },
    defer,
  );
  // Closed before the server stops, which would otherwise wait out its grace period for the stuck attempts.
  if (stuckEvents > 0) defer(meter.receiver.close);

  const rows = await SCENARIOS[scenario]({
    workload,
    hookwright: createContender(hookwright, meter, workload, signal),
    relay: createContender(relay, relayMeter, { ...workload, batch: 1 }, signal),
    seconds: options.seconds,
    rounds: options.rounds,
    signal,
  });
  return { title: `${title} [${name}]`, rows, faults: { Hookwright: meter.faults(), relay: relayMeter.faults() } };
}
