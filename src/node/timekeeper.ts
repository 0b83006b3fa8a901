import { clock } from "../base/clock.js";
import type { Logger } from "../base/log.js";
import { type Repeater, repeat } from "../base/timing.js";
import type { Store } from "../store/store.js";

const READ_EVERY_MS = 5000;
const WORTH_A_WARNING_MS = 2000;

/** Keeps this process's clock in step with MongoDB's. Resolves once it is. */
export async function startTimekeeper(store: Store, log: Logger): Promise<Repeater> {
  let reportedMs = 0;
  async function read(): Promise<void> {
    const behindMs = await clock.setBy(store.nodes.time);
    if (Math.abs(behindMs - reportedMs) < WORTH_A_WARNING_MS) return;
    reportedMs = behindMs;
    log.warn({ behindMs }, "this machine's clock differs from MongoDB's; signatures carry this machine's time");
  }
  await read();
  return repeat({ purpose: "read MongoDB's clock", everyMs: READ_EVERY_MS, log }, read);
}
