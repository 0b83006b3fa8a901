import { expect, onTestFinished, test } from "vitest";
import { timeOfId } from "../../src/base/ids.js";
import { ownReceiver } from "../support/fixtures.js";
import { createInstallation } from "../support/installation.js";
import { clockShiftedBy } from "../support/server-process.js";

test("nodes whose clocks are hours apart keep MongoDB's time", async () => {
  const installation = createInstallation();
  onTestFinished(installation.close);
  const [api, worker, receiver] = await Promise.all([
    installation.startNode({ HOOKWRIGHT_ROLE: "api", ...clockShiftedBy(3_600_000) }),
    installation.startNode({ HOOKWRIGHT_ROLE: "worker", ...clockShiftedBy(-3_600_000) }),
    ownReceiver(),
  ]);

  const { id } = await api.post("/v1/events", { destination: receiver.url, payload: {} });
  await receiver.awaitArrivals(1);

  expect(Math.abs(timeOfId(id) - Date.now())).toBeLessThan(600_000);
  expect(worker.output.stdout).toContain("clock differs");
});
