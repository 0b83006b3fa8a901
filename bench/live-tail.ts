// How responsive the dashboard's live tail stays under load.
//   npm run bench:live-tail -- [--rate 1000] [--seconds 10]
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { launchBrowser } from "../test/dashboard/browser.js";
import { acceptInvitation } from "../test/dashboard/owner.js";
import type { Api } from "../test/support/api.js";
import { startReceiver } from "../test/support/receiver.js";
import { startHookwright } from "./hookwright-service.js";
import { describeMachine } from "./machine.js";
import { EVENT_TYPE, payloadOf } from "./payload.js";
import { withDefer } from "./service.js";
import { percentile, sum } from "./statistics.js";

const BATCHES_PER_SECOND = 20;

/** Runs in the page. A long task is one that holds the main thread for more than 50 ms. */
const START_METER = `{
  window.meter = { frameGaps: [], longTasks: [] };
  new PerformanceObserver((list) => meter.longTasks.push(...list.getEntries().map((task) => task.duration)))
    .observe({ type: "longtask" });
  let last = performance.now();
  requestAnimationFrame(function frame() {
    meter.frameGaps.push(performance.now() - last);
    last = performance.now();
    requestAnimationFrame(frame);
  });
}`;

/** Returns how many events were accepted. */
async function publishSteadily(api: Api, rate: number, seconds: number): Promise<number> {
  const events = Array(Math.ceil(rate / BATCHES_PER_SECOND)).fill({
    type: EVENT_TYPE,
    payload: JSON.parse(payloadOf(0)),
  });
  const batches = Array.from({ length: seconds * BATCHES_PER_SECOND }, async (_, index) => {
    await sleep((index * 1000) / BATCHES_PER_SECOND);
    return (await api.post("/v1/events/batch", { events })).accepted;
  });
  return sum(await Promise.all(batches));
}

const { values } = parseArgs({
  options: { rate: { type: "string", default: "1000" }, seconds: { type: "string", default: "10" } },
});

console.log(await describeMachine());
await withDefer(async (defer) => {
  const receiver = await startReceiver();
  defer(() => receiver.close());
  const api = (await startHookwright({ urls: [receiver.url] }, defer)).api();
  const { token } = await api.post("/v1/invitations", { role: "viewer" });
  const browser = await launchBrowser();
  defer(() => browser.close());
  const page = await browser.newPage();
  await page.context().addCookies(await acceptInvitation(api, token));
  await page.goto(`${api.url}/dashboard/deliveries?view=live`);
  await page.getByText("Connected").waitFor();

  // A node that has just started grants no lane for its first seconds.
  await api.post("/v1/events", { type: EVENT_TYPE, payload: {} });
  await page.getByRole("cell", { name: "Delivered" }).waitFor();

  await page.evaluate(START_METER);
  const start = performance.now();
  const published = await publishSteadily(api, Number(values.rate), Number(values.seconds));
  const [arrived, elapsedMs] = [receiver.arrivals.length, performance.now() - start];
  const perSecond = (count: number) => Math.round((count * 1000) / elapsedMs);
  const { frameGaps, longTasks } = await page.evaluate<{ frameGaps: number[]; longTasks: number[] }>("meter");
  const gap = (percent: number) => `${Math.round(percentile(frameGaps, percent))} ms`;

  console.log(`Chromium ${browser.version()}, without a GPU\n`);
  console.log(`Each second: ${perSecond(published)} published, ${perSecond(arrived)} delivered`);
  console.log(`The page: ${await page.getByText(/changes seen/).textContent()}`);
  console.log(`Gaps between frames: median ${gap(50)}, p99 ${gap(99)}, longest ${gap(100)}`);
  console.log(`Long tasks: ${longTasks.length}, longest ${Math.round(Math.max(0, ...longTasks))} ms`);
});
