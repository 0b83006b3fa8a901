import type { Destination, Receipt } from "../../src/destinations/destination.js";
import type { Send } from "./history.js";
import type { Process } from "./scheduler.js";
import type { World } from "./world.js";

/** The shares of an endpoint's answers that fail, that are late, and that never come. */
export interface Temper {
  failing: number;
  late: number;
  hanging: number;
}

export const PROMPT: Temper = { failing: 0, late: 0, hanging: 0 };

const TAKEN: Receipt = { verdict: { kind: "taken", strain: "coping" }, details: { result: "http_2xx" } };
const FAILED: Receipt = { verdict: { kind: "retry" }, details: { result: "http_5xx" } };
const TIMED_OUT: Receipt = { verdict: { kind: "retry", strain: "overloaded" }, details: { result: "timeout" } };

/** All receivers, as one node reaches them. The content of a message is its row's id. */
export function receiversOf(world: World, node: string, owner: Process): Pick<Destination, "originOf" | "send"> {
  const { scheduler, random, history, tempers } = world;
  return {
    originOf: ({ address }) => address.url,
    send: ({ content }, { endpoint, timeoutMs }, interruption) =>
      new Promise((resolve) => {
        const send: Send = { row: String(content.payload), node, at: scheduler.now };
        history.sends.push(send);
        world.onActivity?.(node);
        function end(receipt?: Receipt): void {
          if (send.endedAt === undefined) Object.assign(send, { endedAt: scheduler.now, isTaken: receipt === TAKEN });
          resolve(receipt);
        }
        interruption.onRequest = end;
        const { failing, late, hanging } = tempers.get(endpoint?._id ?? "") ?? PROMPT;
        if (random.chance(hanging)) return scheduler.after(timeoutMs, owner, () => end(TIMED_OUT));
        const receipt = random.chance(failing) ? FAILED : TAKEN;
        scheduler.after(random.chance(late) ? random.int(50, 900) : random.int(1, 8), owner, () => end(receipt));
      }),
  };
}
