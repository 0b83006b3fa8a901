import { pino } from "pino";
import { KIB } from "../../src/base/limits.js";
import { openDataFolder } from "../../src/local/data-folder.js";
import { startLocalEngines } from "../../src/local/engines.js";
import type { Defer, Report } from "../service.js";
import { startFlood } from "./flood.js";
import { lineOf, newFolder, reportOf, startNode } from "./stage.js";
import { startThrottle } from "./throttle.js";

/** Slow enough that the load and the node can share a small machine at ten times the rate that this allows. */
const STORE_BYTES_PER_SECOND = 512 * KIB;
const STRETCH_SECONDS = 10;

/** Finds the rate that a throttled MongoDB can store, and offers ten times that. */
export async function floodSlowStore(signal: AbortSignal, defer: Defer): Promise<Report> {
  const folder = await openDataFolder(await newFolder(defer));
  defer(() => folder.close());
  const engines = await startLocalEngines({ folder, mongodb: true, redis: true, log: pino({ level: "warn" }) });
  defer(engines.stop);
  const throttle = await startThrottle(decodeURIComponent(engines.mongodbUrl?.split("/")[2] ?? ""));
  defer(throttle.close);
  const flood = await startFlood(signal, defer);
  const stores = {
    HOOKWRIGHT_MONGODB_URL: `mongodb://127.0.0.1:${throttle.port}`,
    HOOKWRIGHT_REDIS_URL: engines.redisUrl,
  };
  const node = await startNode(stores, defer);
  await node.post("/v1/endpoints", { url: flood.receiverUrl, event_types: ["*"] });

  throttle.bytesPerSecond = STORE_BYTES_PER_SECOND;
  await flood.saturate(node, 256, 2);
  const saturated = await flood.saturate(node, 256, STRETCH_SECONDS);
  const rate = Math.round(saturated.acceptedMs.length / STRETCH_SECONDS);
  const lines = [lineOf("as fast as it stores", saturated, STRETCH_SECONDS, node)];
  async function stretch(label: string, perSecond: number): Promise<void> {
    lines.push(lineOf(label, await flood.offer(node, perSecond, STRETCH_SECONDS), STRETCH_SECONDS, node));
  }
  for (let count = 1; count <= 6; count++) await stretch(`ten times that, to ${count * STRETCH_SECONDS} s`, 10 * rate);
  await stretch("half of it, afterwards", Math.round(rate / 2));
  return reportOf(`MongoDB takes ${STORE_BYTES_PER_SECOND / KIB} KiB a second`, lines, flood);
}
