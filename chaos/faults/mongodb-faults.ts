import { setTimeout as sleep } from "node:timers/promises";
import { until } from "../waiting.js";
import type { FaultKind } from "./fault-kind.js";

const failOver = (how: "kill" | "freeze"): FaultKind => ({
  harm: "lost-writes",
  topologies: ["replica-set"],
  async strike({ mongodb, during }) {
    const primary = await mongodb.primary();
    await during(() => primary[how]().then(mongodb.primary));
    await primary.start();
  },
});

export const MONGODB_FAULTS = {
  "mongodb-kill": {
    harm: "lost-writes",
    topologies: ["single", "sentinel", "cluster"],
    async strike({ mongodb, random, during }) {
      const server = await mongodb.primary();
      await during(async () => {
        await server.kill();
        await sleep(random.between(0, 4000));
        await server.start();
      });
    },
  },
  "primary-kill": failOver("kill"),
  "primary-freeze": failOver("freeze"),
  "primary-step-down": {
    // It waits until a secondary has every write.
    harm: "delayed-writes",
    topologies: ["replica-set"],
    async strike({ mongodb, during }) {
      const primary = await mongodb.primary();
      await during(async () => {
        await until("the primary to step down", () => primary.command({ replSetStepDown: 12 }));
        await mongodb.primary();
      });
    },
  },
} satisfies Record<string, FaultKind>;
