import { setTimeout as sleep } from "node:timers/promises";
import { LEASE_MS } from "../../src/queue/lane-queue.js";
import type { FleetNode } from "../stage/fleet.js";
import type { FaultKind, Scene } from "./fault-kind.js";

const anApiNode = ({ fleet, random }: Scene): FleetNode => random.pick(fleet.apis());
const aWorker = ({ fleet }: Scene): Promise<FleetNode> => fleet.busiestWorker();

const stopping =
  (choose: (scene: Scene) => FleetNode | Promise<FleetNode>, signal: "SIGTERM" | "SIGKILL") =>
  async (scene: Scene): Promise<void> => {
    const node = await choose(scene);
    await scene.during(() => node.stop(signal));
    await scene.fleet.add(node);
  };

const restartingEach =
  (clockShiftOf: (node: FleetNode, index: number) => number | undefined) =>
  ({ fleet, during }: Scene): Promise<void> =>
    during(async () => {
      const byRole = fleet.all().sort((a, b) => a.role.localeCompare(b.role));
      for (const [index, node] of byRole.entries()) {
        await node.stop("SIGTERM");
        await fleet.add({ role: node.role, clockShiftMs: clockShiftOf(node, index) });
      }
    });

export const NODE_FAULTS = {
  "api-kill": { harm: "none", layout: "separate", strike: stopping(anApiNode, "SIGKILL") },
  "api-sigterm": { harm: "none", layout: "separate", strike: stopping(anApiNode, "SIGTERM") },
  "worker-kill": { harm: "crash", strike: stopping(aWorker, "SIGKILL") },
  "worker-sigterm": { harm: "none", strike: stopping(aWorker, "SIGTERM") },
  "worker-freeze": {
    harm: "freeze",
    async strike(scene) {
      const node = await aWorker(scene);
      // So that it wakes up to failures of deliveries which another worker has finished meanwhile.
      await scene.receiver.holdFailures(100);
      await scene.during(async () => {
        node.signal("SIGSTOP");
        await sleep(LEASE_MS + scene.random.between(2000, 4000));
        node.signal("SIGCONT");
      });
    },
  },
  "rolling-restart": { harm: "none", strike: restartingEach(({ clockShiftMs }) => clockShiftMs) },
  /** The two nodes of each role stay a minute apart for the rest of the run. */
  "clock-skew": { harm: "none", strike: restartingEach((_, index) => (index % 2 ? 30_000 : -30_000)) },
  "nodes-added-removed": {
    harm: "none",
    layout: "separate",
    strike: (scene) =>
      scene.during(async () => {
        const { fleet } = scene;
        const leaving = [anApiNode(scene), await aWorker(scene)];
        await Promise.all([fleet.add({ role: "api" }), fleet.add({ role: "worker" })]);
        await sleep(scene.random.between(3000, 5000));
        await Promise.all(leaving.map((node) => node.stop("SIGTERM")));
      }),
  },
} satisfies Record<string, FaultKind>;
