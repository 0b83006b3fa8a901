// The scenarios that time the creation of customers.
import { createApi } from "../test/support/api.js";
import type { Contender } from "./contender.js";
import { CUSTOMERS_AT_ONCE, createCustomers } from "./customers.js";
import { inParallel } from "./parallel.js";
import { applicationOf } from "./publisher.js";
import { aimed, alternate, percentileRows, row, type Samples, type Stage, warmUpBoth } from "./rounds.js";
import type { Row } from "./table.js";

const PUBLISHES_PER_SECOND = 100;
/** How many customers are added to a server of a given size, before they are deleted again. */
const CUSTOMERS_PER_CYCLE = 300;

/** The rate of creation against the relay's rate of events, and what creation does to the latency of publishing. */
export async function creation(stage: Stage): Promise<Row[]> {
  const { hookwright, baseline, receiver, seconds, rounds, signal } = stage;
  let from = 0;
  async function createFor(duration: number): Promise<number> {
    const order = { from, seconds: duration, urlOf: receiver.urlOf, signal };
    const { count, elapsedMs } = await createCustomers(hookwright.target(), order);
    from += count;
    await hookwright.settle();
    return (count * 1000) / elapsedMs;
  }
  const publish = async () => (await hookwright.run(seconds, { rate: PUBLISHES_PER_SECOND })).latenciesMs;

  await warmUpBoth(stage);
  await createFor(stage.warmUp / 2);
  const rates = await alternate(stage, rounds, async (contender) =>
    contender === baseline ? (await baseline.run(seconds)).deliveriesPerSecond : createFor(seconds),
  );
  const latencies: Samples<number[]> = { hookwright: [], baseline: [] };
  for (let turn = 0; turn < rounds; turn++) {
    latencies.baseline.push(await publish());
    const [besideCreation] = await Promise.all([publish(), createFor(seconds)]);
    latencies.hookwright.push(besideCreation);
  }
  return [
    { label: "created/s; baseline: events/s", ...rates, target: { of: "ratio", floor: stage.workload.floor } },
    ...percentileRows(`${PUBLISHES_PER_SECOND} events/s beside it; baseline: alone`, latencies),
  ];
}

/** The rate of creation at two sizes. Each server keeps its size, since what is created is soon deleted, untimed. */
export async function creationAtSize(stage: Stage): Promise<Row[]> {
  const { receiver, signal } = stage;
  // Above the numbers of the customers that the servers started with.
  let from = stage.workload.applications ?? 0;

  async function cycleFor(seconds: number, contender: Contender): Promise<number> {
    const target = contender.target();
    const api = createApi(`http://127.0.0.1:${target.port}`, target.apiKeys[0]);
    const count = CUSTOMERS_PER_CYCLE;
    let timedMs = 0;
    const cycles = await inParallel({ seconds, atOnce: 1, signal }, async () => {
      timedMs += (await createCustomers(target, { from, count, urlOf: receiver.urlOf, signal })).elapsedMs;
      await inParallel({ count, atOnce: CUSTOMERS_AT_ONCE, signal }, (index) =>
        api.delete(`/v1/applications/${applicationOf(from + index)}`),
      );
      from += count;
      await contender.settle();
    });
    return (cycles * count * 1000) / timedMs;
  }

  await alternate(stage, 1, (contender) => cycleFor(stage.warmUp, contender));
  const rates = await alternate(stage, stage.rounds, (contender) => cycleFor(stage.seconds, contender));
  return [
    aimed(
      row("created/s", rates, (rate) => rate),
      { of: "ratio", floor: stage.workload.floor },
    ),
  ];
}
