import { fork } from "node:child_process";
import { once } from "node:events";
import type { Defer } from "../service.js";
import type { QuietEvent } from "./quiet-record.js";

export interface QuietOrders {
  url: string;
  apiKey: string;
  hasWorker: boolean;
}

/** Resolves once the quiet project publishes. `stop` waits for its last events, and returns all of them. */
export async function startQuietProject(orders: QuietOrders, defer: Defer) {
  const child = fork(new URL("quiet-process.ts", import.meta.url));
  const ended = once(child, "exit");
  defer(() => {
    child.kill();
    return ended;
  });

  async function ask<Answer>(message: QuietOrders | "stop"): Promise<Answer> {
    // A failure to send means that it has ended, which is reported below.
    child.send(message, () => {});
    const heard = await Promise.race([once(child, "message"), ended.then(() => undefined)]);
    if (!heard) throw new Error("the quiet project's process ended");
    return heard[0];
  }

  await ask(orders);
  return { stop: () => ask<QuietEvent[]>("stop") };
}
