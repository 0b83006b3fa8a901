// Loads that keep the filters and transforms busy.
import { inParallel } from "../../parallel.js";
import { healthy } from "../hostile-receiver.js";
import { type Arena, type Load, secondsSince, together } from "../load.js";
import { event, isSuccess, prepared, tally } from "../tenant.js";

const FILTERS = 120;
const NUMBERS = Array.from({ length: 300 }, (_, index) => index + 1);
/** Each takes the cube of a list's length in steps. */
const SLOW_FILTER = "payload.all(a, payload.all(b, payload.all(c, c > 0)))";
const SLOW_TRANSFORM = "length(map(&length(map(&length(map(&abs(@), $)), $)), @))";

/** Endpoints whose only subscription has the fields that `subscriptionOf` gives. */
async function addSubscribers(arena: Arena, count: number, subscriptionOf: (index: number) => object, fields = {}) {
  const receiver = await arena.startReceiver(healthy);
  const ids = await arena.tenant.addEndpoints(count, receiver, { event_types: [], ...fields });
  await arena.tenant.createMany("/v1/subscriptions", count, (index) => ({
    endpoint_id: ids[index],
    ...subscriptionOf(index),
  }));
  return receiver;
}

const shardFilter = (index: number) => ({ filter_expression: `payload.shard == ${index}` });

/** Each event passes one of the shard filters. */
const shardedBatch = (count: number, fields: object = {}) =>
  prepared("/v1/events/batch", {
    events: Array.from({ length: count }, (_, index) => event({ payload: { shard: index % FILTERS }, ...fields })),
  });

export const manyFilters: Load = {
  name: "many-filters",
  title: "120 endpoints with one simple filter each, and a batch of 1,000",
  async run(arena) {
    const { tenant, scaled } = arena;
    const receiver = await addSubscribers(arena, FILTERS, shardFilter);
    const [count, start] = [scaled(1000), performance.now()];
    const { status, text } = await tenant.call(shardedBatch(count));
    const accepted = isSuccess(status) ? JSON.parse(text).accepted : 0;
    const summary = `the batch got ${status} in ${secondsSince(start)}, with ${accepted} of ${count} accepted`;
    return together({ summary, isWrong: accepted !== count }, await tenant.awaitEnd(), receiver.outcome());
  },
};

export const staleFilters: Load = {
  name: "stale-filters",
  title: "A second node enables an application with 120 filters, and the first gets a batch of 1,000; again and again",
  async run(arena) {
    const { tenant, startNode, scaled, seconds, signal } = arena;
    const { id } = await tenant.must("POST", "/v1/applications", { name: "Filtered" });
    await addSubscribers(arena, FILTERS, shardFilter, { application_id: id });
    const secondNode = tenant.through(await startNode("api"));
    const path = `/v1/applications/${id}`;
    const batch = shardedBatch(scaled(1000), { application_id: id });
    const [changes, batches]: number[][] = [[], []];
    await inParallel({ atOnce: 1, count: 100, seconds, signal }, async () => {
      // This publish has the first node learn that the application is disabled.
      await tenant.must("PATCH", path, { is_disabled: true });
      await tenant.call(prepared("/v1/events", event({ application_id: id })));
      changes.push((await secondNode.call({ method: "PATCH", path, body: { is_disabled: false } })).status);
      batches.push((await tenant.call(batch)).status);
    });
    return {
      summary: `${tally("enablings", changes)}; ${tally("batches", batches)}`,
      isWrong: !changes.some(isSuccess),
    };
  },
};

export const slowFilters: Load = {
  name: "slow-filters",
  title: "50 filters that take seconds each, and 64 connections that publish",
  async run(arena) {
    const { tenant, scaled, seconds } = arena;
    await addSubscribers(arena, scaled(50), (index) => ({ filter_expression: `${SLOW_FILTER} && ${index} >= 0` }));
    const publish = prepared("/v1/events", event({ payload: NUMBERS }));
    const statuses = await tenant.flood({ atOnce: scaled(64), count: scaled(50_000), seconds }, () => publish);
    return {
      summary: tally("publishes", statuses),
      isWrong: statuses.some((status) => status === 400 || status === 500),
    };
  },
};

export const slowTransforms: Load = {
  name: "slow-transforms",
  title: "50 transforms that take seconds each, with 200 deliveries each",
  async run(arena) {
    const { tenant, scaled, hold } = arena;
    const ids = await tenant.createMany("/v1/transforms", scaled(50), (index) => ({
      name: `Slow ${index}`,
      expression: `[\`${index}\`, ${SLOW_TRANSFORM}]`,
    }));
    await addSubscribers(arena, ids.length, (index) => ({ transform_id: ids[index] }));
    await tenant.publish(200, () => event({ payload: NUMBERS }), 50);
    await hold();
    const { total, delivered, dead } = await tenant.must("GET", "/v1/deliveries/stats");
    return { summary: `of ${total} deliveries, ${delivered} delivered and ${dead} dead` };
  },
};
