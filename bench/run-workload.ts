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

  const baseUrls = baseMeter.receiver.urls(endpoints);
  const isRelay = workload.baseline === "relay";
  const baseline = await (isRelay ? startRelay(baseUrls, defer) : startHookwright({ urls: baseUrls }, defer));
  const profilePrefix = options.profile && join(options.profile, name);
  const server = await startHookwright({ ...workload, urls: meter.receiver.urls(endpoints), profilePrefix }, defer);
  // Also before the server stops, which would otherwise wait out its grace period for attempts that hang.
  defer(closeReceivers);

  const rows = await SCENARIOS[scenario]({
    workload,
    server,
    receiver: meter.receiver,
    hookwright: createContender(server, meter, workload, signal),
    baseline: createContender(baseline, baseMeter, { endpoints, rate }, signal),
    seconds: options.seconds,
    rounds: options.rounds,
    signal,
  });
  return {
    title: `${title} [${name}], beside ${isRelay ? "the relay" : "a plain Hookwright"}`,
    rows,
    faults: { Hookwright: meter.faults(), baseline: baseMeter.faults() },
  };
}
