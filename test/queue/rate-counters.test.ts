import { randomUUID } from "node:crypto";
import { pino } from "pino";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { createPermits, windowsOf } from "../../src/delivery/lanes/permits.js";
import { createRateCounters } from "../../src/queue/rate-counters.js";
import { openRedisLink } from "../../src/queue/redis-link.js";

/** An application that may have five attempts an hour. */
async function limitedApplication() {
  const link = await openRedisLink({ url: inject("stores").redisUrl, log: pino({ level: "silent" }), onFailure() {} });
  const counters = createRateCounters(link, randomUUID());
  const application = { _id: "app", project: "p", rateLimitPerMinute: 5, rateLimitPerHour: 5 };
  const byId = new Map([["app", application]]);
  const trade = vi.fn(counters.permits);
  const newWorker = () => createPermits({ permits: trade }, { find: async () => ({ applications: { byId } }) });
  const [used, released] = [[], []];
  onTestFinished(() => {
    byId.clear();
    link.close();
  });

  /** A lane with `count` rows to send. Like a real one, it joins the back of the queue after each. */
  function seek(permits, name: string, count: number) {
    permits(application, {
      wanted: count,
      isWaiting: () => true,
      use() {
        used.push(name);
        if (count > 1) seek(permits, name, count - 1);
        return true;
      },
      askAgain: () => released.push(name),
    });
  }

  return {
    ...{ application, byId, trade, newWorker, seek, used, released },
    left: async () => (await counters.permits("app", 100, windowsOf(application))).granted,
    /** Waits until Redis has answered this many calls. */
    awaitTrades: (count: number) =>
      expect
        .poll(() => trade.mock.settledResults.filter(({ type }) => type === "fulfilled").length)
        .toBeGreaterThanOrEqual(count),
  };
}

test("permits that no lane has used are given back, once", async () => {
  const { application, newWorker, trade, awaitTrades, left } = await limitedApplication();
  const permits = newWorker();
  permits(application, { wanted: 2, isWaiting: () => true, use: () => false });
  permits(application, { wanted: 2, isWaiting: () => true, use: () => true });
  await expect.poll(() => trade.mock.lastCall?.[1]).toBe(0);
  await awaitTrades(trade.mock.calls.length);
  expect(await left()).toBe(4);
});

test("an application's lanes take turns at its permits", async () => {
  const { newWorker, seek, used } = await limitedApplication();
  const permits = newWorker();
  seek(permits, "busy", 100);
  seek(permits, "quiet", 2);
  await expect.poll(() => used).toEqual(["busy", "quiet", "busy", "quiet", "busy"]);
});

test("workers share the limit, and their lanes are let go once it is lifted", async () => {
  const { byId, newWorker, seek, used, released, awaitTrades, trade } = await limitedApplication();
  seek(newWorker(), "a", 100);
  seek(newWorker(), "b", 100);
  await expect.poll(() => used.length).toBeGreaterThanOrEqual(5);
  await awaitTrades(trade.mock.calls.length + 2);
  expect(used).toHaveLength(5);
  byId.set("app", { _id: "app", project: "p" });
  await expect.poll(() => released.toSorted()).toEqual(["a", "b"]);
});

test("a lane gets its permit after Redis has failed once", async () => {
  const { newWorker, seek, used, trade } = await limitedApplication();
  trade.mockRejectedValueOnce(new Error("Redis is away"));
  seek(newWorker(), "a", 1);
  await expect.poll(() => used).toEqual(["a"]);
});
