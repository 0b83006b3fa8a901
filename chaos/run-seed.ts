import { setTimeout as sleep } from "node:timers/promises";
import { type Api, createApi } from "../test/support/api.js";
import { findLosses } from "./check/content.js";
import { indexArrivals, seconds } from "./check/findings.js";
import { settleLateAnswers } from "./check/late-answers.js";
import { RESUME_WITHIN_MS, timeToResume } from "./check/recovery.js";
import { FAULTS, isHostileTenant, partsOf } from "./faults/catalogue.js";
import { strike } from "./faults/strike.js";
import type { History } from "./history.js";
import type { Plan } from "./plan.js";
import { createRandom } from "./random.js";
import type { Site } from "./stage/engine.js";
import { API_KEY } from "./stage/fleet.js";
import { startStage } from "./stage/stage.js";
import { readAftermath } from "./traffic/aftermath.js";
import { startPublishers } from "./traffic/publishers.js";
import { startFlakyReceiver } from "./traffic/receiver.js";
import { createRoutes } from "./traffic/routes.js";
import { createSender } from "./traffic/sender.js";
import { giveTime, until } from "./waiting.js";

/** The rate beside a hostile tenant. It is low, so that no wait comes from the project's own load. */
const QUIET_PER_SECOND = 50;
const PUBLISH_MS = 300_000;
const DRAIN_MS = 60_000;

/** Publishes until the plan's faults are over and its events are acknowledged, and returns what was seen. */
export async function runSeed(plan: Plan, site: Site): Promise<History> {
  const { seed, events } = plan;
  const seen: Pick<History, "publishes" | "arrivals" | "refusals" | "faults" | "misconduct"> = {
    publishes: [],
    arrivals: [],
    refusals: [],
    faults: [],
    misconduct: [],
  };
  const onMisconduct = (text: string): void => void seen.misconduct.push(text);
  const proxied = [...new Set(plan.faults.flatMap(partsOf).flatMap((name) => FAULTS[name].proxied ?? []))];
  const stage = await startStage({ ...plan, proxied, onMisconduct }, site);
  const { fleet } = stage;
  const apis = () => fleet.apis().map(({ url }) => createApi(url, API_KEY)) as [Api, ...Api[]];

  const receiver = await startFlakyReceiver(seen.arrivals, createRandom(`${seed} receiver`), site.defer);
  const hookPath = await createRoutes(apis()[0], receiver);
  const send = createSender(
    { fleet, hookPath, random: createRandom(`${seed} sender`), refusals: seen.refusals, onMisconduct },
    site.defer,
  );
  const faultsToCome = [...plan.faults];
  const perSecond = () => (faultsToCome.some(isHostileTenant) ? QUIET_PER_SECOND : plan.perSecond);
  const publishers = startPublishers({ seed, perSecond, publishes: seen.publishes, send });
  site.defer(publishers.stop);

  const deliveriesSince = (time: number) =>
    giveTime(2 * RESUME_WITHIN_MS, () => Number.isFinite(timeToResume(seen, time)));
  await deliveriesSince(0);
  const random = createRandom(`${seed} faults`);
  for (const name of plan.faults) {
    await sleep(random.between(1000, 3000));
    await strike(name, { ...stage, random, receiver, onMisconduct }, (faults) => {
      seen.faults.push(...faults);
      for (const fault of faults) console.log(`  ${fault.name} from ${seconds(fault.from)} to ${seconds(fault.until)}`);
      return deliveriesSince(Math.max(...faults.map((fault) => fault.until)));
    });
    faultsToCome.shift();
  }

  await until(`${events} acknowledgements`, () => publishers.acknowledged() >= events, PUBLISH_MS);
  await publishers.stop();
  await giveTime(DRAIN_MS, () => [...findLosses(seen, indexArrivals(settleLateAnswers(seen.arrivals)))].length === 0);
  const aftermath = await readAftermath(apis(), stage.redis);
  await Promise.all(fleet.all().map((node) => node.stop("SIGTERM")));
  return { ...seen, ...aftermath };
}
