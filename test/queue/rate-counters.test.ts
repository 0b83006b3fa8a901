import { randomUUID } from "node:crypto";
import { pino } from "pino";
import { expect, inject, onTestFinished, test } from "vitest";
import { LanePace } from "../../src/delivery/lanes/lane-pace.js";
import { createRateCounters } from "../../src/queue/rate-counters.js";
import { openRedisLink } from "../../src/queue/redis-link.js";

const application = { _id: "app", rateLimitPerMinute: 5, rateLimitPerHour: 5 };

async function twoLanes() {
  const link = await openRedisLink({ url: inject("stores").redisUrl, log: pino({ level: "silent" }), onFailure() {} });
  onTestFinished(() => link.close());
  const counters = createRateCounters(link, randomUUID());
  const lanes = [new LanePace(counters), new LanePace(counters)];
  for (const lane of lanes) lane.follow(undefined, application);
  const left = async () => (await counters.permits("app", 100, [{ limit: 5, ms: 3_600_000 }])).granted;
  return { lanes, left };
}

test("permits that a lane was too slow to use count only once", async () => {
  const { lanes, left } = await twoLanes();
  await lanes[0].askIfNeeded(5);
  lanes[0].spend();
  await expect.poll(() => lanes[0].allows()).toBe(false);
  await lanes[0].askIfNeeded(1);
  expect(await left()).toBe(3);
});

test("a lane that leaves gives back its unused permits once, and no others", async () => {
  const { lanes, left } = await twoLanes();
  await lanes[0].askIfNeeded(3);
  await lanes[1].askIfNeeded(3);
  lanes[0].spend();
  await lanes[0].giveBackPermits();
  await lanes[0].giveBackPermits();
  expect(await left()).toBe(2);
});
