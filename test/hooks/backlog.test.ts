import http from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { ownInstallation, ownReceiver } from "../support/fixtures.js";
import { countTo } from "../support/traffic.js";
import { createHook } from "./harness.js";

const COUNT = 10_000;
const PER_SECOND = 1000;

test("what a paused hook took survives SIGKILL, and arrives within its rate limit", { timeout: 120_000 }, async () => {
  const installation = ownInstallation();
  const receiver = await ownReceiver();
  const first = await installation.startNode();
  const hook = await createHook(first, { target_urls: [receiver.url], rate_limit_per_second: PER_SECOND });
  await first.post(`${hook.path}/pause`);

  const agent = new http.Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const waiting = countTo(COUNT).values();
  async function keepSending() {
    for (const serial of waiting) expect((await hook.send(`${serial}`, {}, { agent })).status).toBe(200);
  }
  await Promise.all(countTo(100).map(keepSending));
  await first.stop("SIGKILL");

  const second = await installation.startNode();
  expect((await second.get(hook.path)).state).toBe("paused");
  expect(receiver.arrivals).toEqual([]);
  const resumedAt = Date.now();
  await second.post(`${hook.path}/resume`);
  const arrivals = await receiver.awaitArrivals(COUNT, 90_000);
  expect(arrivals.map(({ text }) => Number(text)).sort((a, b) => a - b)).toEqual(countTo(COUNT));
  // Counted from the resume, so that a receiver which is held up cannot make arrivals look early.
  const earlyMs = arrivals.map(({ at }, index) => resumedAt + (index * 1000) / PER_SECOND - at);
  expect(Math.max(...earlyMs)).toBeLessThanOrEqual(20);
});
