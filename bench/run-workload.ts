import { join } from "node:path";
import { createContender } from "./contender.js";
import { startHookwright } from "./hookwright-service.js";
import type { Faults } from "./ledger.js";
import { type Meter, startMeter } from "./meter.js";
import type { Options } from "./options.js";
import { startRelay } from "./relay-service.js";
import { SCENARIOS } from "./scenarios.js";
import { type Defer, withDefer } from "./service.js";
import type { Section } from "./table.js";
import type { Side, Workload } from "./workloads.js";

export interface Result extends Section {
  faults: { Hookwright: Faults; baseline: Faults };
}

/** Each workload gets new processes and a new data folder, so its figures do not depend on what ran before. */
export function runWorkload(workload: Workload, options: Options, signal: AbortSignal): Promise<Result> {
  return withDefer((defer) => measure(workload, options, signal, defer));
}

async function measure(workload: Workload, options: Options, signal: AbortSignal, defer: Defer): Promise<Result> {
  const { name, title, scenario, endpoints = 1, rate, answerAfterMs } = workload;
  const [meter, baseMeter] = await Promise.all([startMeter({ signal, answerAfterMs }), startMeter({ signal })]);
  const closeReceivers = () => [meter, baseMeter].map(({ receiver }) => receiver.close());
  defer(closeReceivers);

  const urlsFor = (side: Side, { receiver }: Meter) => receiver.urls(side.applications ?? side.endpoints ?? 1);
  const baseSide: Side = workload.baseline === "relay" ? { endpoints, rate } : workload.baseline;
  const baseUrls = urlsFor(baseSide, baseMeter);
  const baseline = await (workload.baseline === "relay"
    ? startRelay(baseUrls, defer)
    : startHookwright({ ...baseSide, urls: baseUrls, signal }, defer));
  const profilePrefix = options.profile && join(options.profile, name);
  const server = await startHookwright({ ...workload, urls: urlsFor(workload, meter), profilePrefix, signal }, defer);
  // Also before the server stops, which would otherwise wait out its grace period for attempts that hang.
  defer(closeReceivers);

  const rows = await SCENARIOS[scenario]({
    ...options,
    workload,
    server,
    receiver: meter.receiver,
    hookwright: createContender(server, meter, workload, signal),
    baseline: createContender(baseline, baseMeter, baseSide, signal),
    signal,
  });
  return {
    title: `${title} [${name}], beside ${workload.baseline === "relay" ? "the relay" : workload.baseline.title}`,
    rows,
    faults: { Hookwright: meter.faults(), baseline: baseMeter.faults() },
  };
}
