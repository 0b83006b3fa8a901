import { newId } from "../../base/ids.js";
import type { Logger } from "../../base/log.js";
import { repeat } from "../../base/timing.js";
import type { NodeReport } from "../../store/nodes.js";
import type { Store } from "../../store/store.js";

const REPORT_EVERY_MS = 2000;

/** Keeps this node on the roll of live nodes. */
export interface RollCall {
  id: string;
  /** Makes it a worker, and reports at once. */
  reportLoad(read: () => number): Promise<void>;
  /** The other live workers of its region. */
  otherWorkers(): Promise<NodeReport[]>;
  leave(): Promise<void>;
}

export function startRollCall(
  store: Pick<Store, "nodes" | "locks">,
  facts: Pick<NodeReport, "region" | "keyId">,
  log: Logger,
): RollCall {
  const id = newId("node");
  let load: (() => number) | undefined;
  const report = (): Promise<void> => store.nodes.report({ _id: id, ...facts, load: load?.() });
  const repeater = repeat({ purpose: "report to the other nodes", everyMs: REPORT_EVERY_MS, log }, report);

  return {
    id,
    reportLoad(read) {
      load = read;
      return report();
    },
    otherWorkers: async () =>
      (await store.nodes.alive()).filter(
        (node) => node._id !== id && node.region === facts.region && node.load !== undefined,
      ),
    async leave() {
      repeater.stop();
      await Promise.all([store.nodes.remove(id), store.locks.releaseAll(id)]);
    },
  };
}
