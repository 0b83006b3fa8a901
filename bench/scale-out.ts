// How much more three workers deliver than one, when the workers' budget of attempts is the limit:
//   npm run bench:scale-out -- [--seconds 15]
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import type { Api } from "../test/support/api.js";
import { createInstallation } from "../test/support/installation.js";
import { startReceiver } from "../test/support/receiver.js";
import { startTemporaryStores } from "../test/support/shared-stores.js";
import { describeMachine } from "./machine.js";
import { EVENT_TYPE, payloadOf } from "./payload.js";
import { withDefer } from "./service.js";

const TARGET_RATIO = 2.5;
const ENDPOINTS = 120;
/** The mean. So slow that the processor, which all the nodes share here, is not the limit. */
const ANSWER_MS = 3000;
/** One origin may fill two thirds of it. Lower, and the one attempt that every lane is allowed would exceed it. */
const MAX_IN_FLIGHT = 200;
/** Workers compare their loads every 2 s, and it takes them a few rounds to agree. */
const SETTLE_SECONDS = 15;

async function lanesOf(worker: Api): Promise<string | undefined> {
  return /^hookwright_lanes_held (\d+)/m.exec((await worker.request("GET", "/metrics")).text)?.[1];
}

const seconds = Number(parseArgs({ options: { seconds: { type: "string", default: "15" } } }).values.seconds);

console.log(await describeMachine());
await withDefer(async (defer) => {
  const receiver = await startReceiver(() => sleep(ANSWER_MS * (0.5 + Math.random()), 200));
  const { arrivals } = receiver;
  defer(receiver.close);
  const stores = await startTemporaryStores();
  defer(stores.close);
  const installation = createInstallation(stores.urls);
  defer(installation.close);
  const startNode = (role: string) =>
    installation.startNode({ HOOKWRIGHT_ROLE: role, HOOKWRIGHT_MAX_IN_FLIGHT: String(MAX_IN_FLIGHT) });
  const api = await startNode("api");
  for (let made = 0; made < ENDPOINTS; made++) {
    await api.post("/v1/endpoints", { url: `${receiver.url}/${made}`, event_types: [EVENT_TYPE] });
  }

  // Twice what one worker and then three could attempt with their whole budgets, so that no lane runs dry.
  const backlog = ((1 + 3) * MAX_IN_FLIGHT * (SETTLE_SECONDS + seconds) * 1000) / ANSWER_MS;
  for (let serial = 0; serial * ENDPOINTS < 2 * backlog; serial++) {
    await api.post("/v1/events", `{"type": "${EVENT_TYPE}", "payload": ${payloadOf(serial)}}`);
  }

  const workers: Api[] = [];
  async function measure(count: number): Promise<number> {
    workers.push(...(await Promise.all(Array.from({ length: count - workers.length }, () => startNode("worker")))));
    await sleep(SETTLE_SECONDS * 1000);
    const [before, start] = [arrivals.length, performance.now()];
    await sleep(seconds * 1000);
    const rate = ((arrivals.length - before) * 1000) / (performance.now() - start);
    const lanes = await Promise.all(workers.map(lanesOf));
    console.log(`Workers: ${count}. Deliveries a second: ${Math.round(rate)}. Lanes: ${lanes.join(", ")}.`);
    return rate;
  }

  console.log(
    `\n${ENDPOINTS} endpoints that answer after ${ANSWER_MS} ms on average, and ${seconds} s for each measurement`,
  );
  const one = await measure(1);
  const ratio = (await measure(3)) / one;
  const duplicates = arrivals.length - new Set(arrivals.map(({ id, path }) => id + path)).size;
  console.log(`Ratio: ${ratio.toFixed(2)}, against a target of ${TARGET_RATIO}. Duplicates: ${duplicates}.`);
  if (!(ratio >= TARGET_RATIO) || duplicates > 0) process.exitCode = 1;
});
