import { BSON } from "mongodb";
import { expect, onTestFinished, test, vi } from "vitest";
import { unavailable } from "../../src/base/errors.js";
import { newId } from "../../src/base/ids.js";
import { MIB } from "../../src/base/limits.js";
import { ProjectConfig } from "../../src/config/project-config.js";
import { storedBytes } from "../../src/ingest/publish/event-size.js";
import { routeAll } from "../../src/ingest/publish/route.js";
import { shareExpressions } from "../expressions/harness.js";

const parts = { expressions: shareExpressions(), maxFanout: 10_000 };
const listOf = (length: number, make) => Array.from({ length }, (_, n) => make(n));
const draftOf = (n: number, fields = {}) => ({ type: "a", payload: Buffer.from(`{"n":${n}}`), ...fields });
const messagesOf = (routed) => routed.map(({ refusal }) => refusal?.message);
const SEND_THE_REST = expect.stringContaining("those after it in another batch");

/** A project with `count` endpoints, and the subscriptions that `subscribe` gives each. */
function configOf(count: number, subscribe = (_: number) => [{}], eventTypes = []) {
  const project = { _id: newId("prj") };
  const endpoints = listOf(count, () => ({ _id: newId("ep"), state: "active" }));
  const subscriptions = endpoints.flatMap(({ _id }, n) =>
    subscribe(n).map((fields) => ({ _id: newId("sub"), endpoint: _id, eventType: "*", isEnabled: true, ...fields })),
  );
  const config = new ProjectConfig(project);
  config.update(undefined, {
    project,
    endpoints,
    subscriptions,
    eventTypes,
    applications: [],
    transforms: [],
    hooks: [],
  });
  return config;
}

/** Makes the clock that routing goes by stand still, or move as the test says. */
function useClock(now = () => 0) {
  const real = performance.now;
  performance.now = now;
  onTestFinished(() => void Object.assign(performance, { now: real }));
}

const withExpressions = (expressions) => ({ ...parts, expressions });
const cutOffAll = async (_project, sources) => sources.map(() => ({ cutOff: "slow" }));

test("batches of 1,000 at once, with a schema and 120 filters, each reach the right endpoints", async () => {
  useClock();
  const type = { _id: "et", name: "a", isEnabled: true, schema: '{"required":["n"]}' };
  const config = configOf(120, (n) => [{ filterExpression: `payload.n % 120 == ${n}` }], [type]);
  const endpoints = [...config.endpoints.keys()];
  const batches = await Promise.all(listOf(2, () => routeAll(listOf(1000, draftOf), config, parts)));
  for (const routed of batches) {
    const reached = routed.map(({ targets }) => targets.map(({ endpoint, unfiltered }) => unfiltered ?? endpoint));
    expect(reached).toEqual(listOf(1000, (n) => [endpoints[n % 120]]));
  }
});

test("routing stops at the event that passes the request's deliveries", async () => {
  useClock();
  const config = configOf(10_000);
  const find = vi.spyOn(config.index, "find");
  const routed = await routeAll(listOf(1000, draftOf), config, parts);
  expect(routed.map(({ targets }) => targets.length)).toEqual(listOf(1000, (n) => (n < 5 ? 10_000 : 0)));
  expect(messagesOf(routed)).toEqual(listOf(1000, (n) => (n < 5 ? undefined : SEND_THE_REST)));
  expect(find).toHaveBeenCalledTimes(6);
});

test("a lone event is routed at once, and its project's next ones wait for a turn once it has had its slice", async () => {
  let now = 0;
  useClock(() => now);
  const [config, other] = [configOf(2), configOf(2)];
  const { index } = config;
  const find = index.find.bind(index);
  index.find = (traits) => {
    now += 5;
    return find(traits);
  };
  const results = [config, config, other].map((each) => routeAll([draftOf(0)], each, parts));
  expect(results.map((result) => result instanceof Promise)).toEqual([false, true, false]);

  const batch = routeAll(listOf(100, draftOf), config, parts);
  await new Promise(setImmediate);
  expect(now).toBeLessThan(25);
  expect(messagesOf(await batch)).toEqual(Array(100).fill(undefined));
});

test("a batch that runs out of time keeps its first events, and is told to send the rest", async () => {
  let now = 0;
  useClock(() => now);
  const config = configOf(10_000, (n) => [{ filterExpression: `payload.n == ${n}` }]);
  async function filterQuickly(project, sources, _input, deadline = Number.POSITIVE_INFINITY) {
    now += 700;
    return now > deadline ? cutOffAll(project, sources) : sources.map((_, n) => ({ matches: n === 0 }));
  }
  const routed = await routeAll(listOf(1000, draftOf), config, withExpressions({ filterQuickly }));
  expect(messagesOf(routed)).toEqual(listOf(1000, (n) => (n < 4 ? undefined : SEND_THE_REST)));
  expect(routed.flatMap(({ targets }) => targets)).toHaveLength(4);
});

test("schemas that miss the batch's time refuse the rest, and any other passing fault fails the call", async () => {
  useClock();
  const config = configOf(1, undefined, [{ _id: "et", name: "a", isEnabled: true, schema: "{}" }]);
  const validate = async (_project, _schema, payload) =>
    JSON.parse(payload).n === 1 ? Promise.reject(unavailable("no turn")) : { problems: [] };
  const route = () => routeAll(listOf(3, draftOf), config, withExpressions({ validate }));
  await expect(route()).rejects.toThrow("no turn");
  const late = route();
  performance.now = () => 4000;
  expect(messagesOf(await late)).toEqual([undefined, SEND_THE_REST, SEND_THE_REST]);
});

test("filters that are left to workers count as deliveries", async () => {
  useClock();
  const config = configOf(20, () => listOf(1000, (n) => ({ filterExpression: `slow${n}` })));
  const routed = await routeAll(listOf(4, draftOf), config, withExpressions({ filterQuickly: cutOffAll }));
  expect(messagesOf(routed)).toEqual([undefined, undefined, SEND_THE_REST, SEND_THE_REST]);
});

test("an event whose document would pass 16 MiB is refused alone", async () => {
  useClock();
  const fields = { transform: newId("tr"), application: newId("app"), filterExpression: "slow" };
  const config = configOf(50_000, () => [fields]);
  config.project.maxPayloadBytes = 5 * MIB;
  const drafts = [draftOf(0, { broadcast: true, payload: Buffer.alloc(5 * MIB) }), draftOf(1)];
  const routed = await routeAll(drafts, config, { expressions: { filterQuickly: cutOffAll }, maxFanout: 50_000 });
  expect(messagesOf(routed)).toEqual([expect.stringContaining("more than 15.5 MiB"), undefined]);
});

test("the estimate of an event's size is never too low", () => {
  const ids = { endpoint: newId("ep"), application: newId("app"), subscription: newId("sub"), transform: newId("tr") };
  const address = { url: "http://a/é€", credentials: Buffer.alloc(40), urlLane: "url_a", hook: newId("hook") };
  for (const target of [{ ...ids, unordered: true }, { unfiltered: listOf(1000, () => newId("sub")) }, address]) {
    const targets = Array(target.unfiltered ? 10 : 50_000).fill(target);
    expect(storedBytes(Buffer.alloc(0), targets)).toBeGreaterThan(BSON.calculateObjectSize({ targets }));
  }
});
