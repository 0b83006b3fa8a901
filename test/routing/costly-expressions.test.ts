import { expectBadField, newProject } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { testWithTeam } from "./harness.js";

const node = useNode();
const test = testWithTeam(node);
const CUBIC = "payload.list.all(a, payload.list.all(b, payload.list.all(c, c > 0)))";
const ENDLESS = { list: Array(2000).fill(1) };

/** Makes a filter overrun the fast sandbox once, with no attempt, so that it is left to the worker from then on. */
async function makeSlow(team, filter_expression: string) {
  const { id } = await team.subscriber("overrun", { event_type: "overrun", filter_expression }, { state: "paused" });
  await team.publish({ type: "overrun", payload: ENDLESS });
  await team.delete(`/v1/subscriptions/${id}`);
}

test("a pattern that would backtrack for ever gets its answer", async ({ team, expect }) => {
  const payload = `${"a".repeat(5000)}!`;
  await team.post("/v1/event-types", { name: "checked", schema: { pattern: "^(a+)+$" } });
  const refusal = await team.request("POST", "/v1/events", { type: "checked", payload });
  expectBadField(refusal, "payload");
  expect(refusal.body.message).toContain("must match");
  await team.subscriber("a", { filter_expression: "payload.matches('^(a+)+$')" });
  const { id } = await team.publish({ payload });
  await team.until(`/v1/events/${id}`, { status: "skipped" });
  await team.publish({ payload: "aa" });
  expect(await team.awaitArrivalsAt("a")).toMatchObject([{ text: '"aa"' }]);
});

test("endless filters are cut off, while this project's other events and another's go on", async ({ team, expect }) => {
  const stranger = await newProject(node);
  const { id: endpoint_id } = await stranger.post("/v1/endpoints", { url: `${team.receiver.url}/stranger` });
  await stranger.post("/v1/subscriptions", { endpoint_id, filter_expression: "payload.ok" });
  await team.subscriber("sibling", { event_type: "quick", filter_expression: "payload.ok" });
  const slow = await team.subscriber("slow", { event_type: "slow", filter_expression: CUBIC });

  await team.post("/v1/events/batch", { events: Array(3).fill({ type: "slow", payload: ENDLESS }) });
  for (const api of [team, stranger]) await api.post("/v1/events", { type: "quick", payload: { ok: true } });
  await Promise.all([team.awaitArrivalsAt("sibling"), team.awaitArrivalsAt("stranger")]);
  expect((await team.listed("/v1/dlq")).length).toBeLessThan(3);

  const failure = { subscription_id: slow.id, dlq_reason: "filter_failed", error: expect.stringContaining("1000 ms") };
  await team.until("/v1/dlq", { data: Array(3).fill(failure) });
  expect(team.arrivalsAt("slow")).toEqual([]);
});

test("a filter that was too slow for a publish is applied by the worker", async ({ team, expect }) => {
  await makeSlow(team, CUBIC);
  await team.subscriber("a", { filter_expression: CUBIC });
  const unwanted = await team.publish({ payload: { list: [0] }, order_key: "k" });
  const wanted = await team.publish({ payload: { list: [1] }, order_key: "k" });
  expect(await team.awaitArrivalsAt("a")).toMatchObject([{ id: wanted.id }]);
  await team.until(`/v1/events/${unwanted.id}`, { status: "skipped", deliveries: [{ status: "skipped" }] });
  expect(await team.get(`/v1/deliveries/${unwanted.deliveries[0].id}`)).not.toHaveProperty("payload");
});

test("an endpoint with two slow filters gets an event that only the second matches", async ({ team, expect }) => {
  const [first, second] = [`${CUBIC} && payload.n == 1`, `${CUBIC} && payload.n == 2`];
  for (const filter of [first, second]) await makeSlow(team, filter);
  const { endpoint_id } = await team.subscriber("a", { filter_expression: first });
  await team.post("/v1/subscriptions", { endpoint_id, filter_expression: second });
  const { id } = await team.publish({ payload: { list: [], n: 2 } });
  const { status } = await team.until(`/v1/events/${id}`, { status: expect.stringMatching(/delivered|skipped/) });
  expect(status).toBe("delivered");
});

test("a slow filter's transform is not passed over for a less specific subscription", async ({ team, expect }) => {
  await makeSlow(team, CUBIC);
  const { id: transform_id } = await team.post("/v1/transforms", { name: "redact", expression: "list" });
  await team.subscriber("a", { filter_expression: CUBIC, transform_id }, { event_types: ["*"] });
  for (const n of [1, 0]) await team.publish({ payload: { list: [n] }, order_key: "k" });
  expect((await team.awaitArrivalsAt("a", 2)).map(({ text }) => text)).toEqual(["[1]", '{"list":[0]}']);
});

test("an explosive transform fails its own delivery, and no other", async ({ team, expect }) => {
  for (const [name, expression] of [
    ["doubling", `@${" | [@, @]".repeat(60)}`],
    ["padding", "pad_left(@, `4000000000`)"],
    ["modest", "[@]"],
  ]) {
    await team.subscriber(name, { transform_id: (await team.post("/v1/transforms", { name, expression })).id });
  }
  const { id } = await team.publish({ payload: "a" });
  await team.until(`/v1/events/${id}`, { status: "failed" });
  const failure = { dlq_reason: "transform_failed", error: expect.stringContaining("limit") };
  expect(await team.all("/v1/dlq")).toMatchObject([failure, failure]);
  expect(team.receiver.arrivals).toMatchObject([{ path: "/modest", text: '["a"]' }]);
});

test("a schema that never ends refuses its event, and not the rest of the batch", async ({ team, expect }) => {
  await team.post("/v1/event-types", { name: "loop", schema: { allOf: [{ $ref: "#" }] } });
  const { results } = await team.post("/v1/events/batch", { events: [{ type: "loop", payload: 1 }, { payload: 1 }] });
  expect(results).toMatchObject([{ error: { message: expect.stringContaining("limit") } }, { error: null }]);
});

test("a batch of 1,000 for 120 endpoints with a filter each is accepted", async ({ team, expect }) => {
  const subscribe = (n: number) =>
    team.subscriber(`e${n}`, { filter_expression: `payload.n == ${n}` }, { state: "paused" });
  const subscriptions = await Promise.all(Array.from({ length: 120 }, (_, n) => subscribe(n)));
  const events = Array.from({ length: 1000 }, (_, n) => ({ payload: { n: 999 - n } }));
  const { results } = await team.post("/v1/events/batch", { events });
  expect(results.filter(({ error }) => error)).toEqual([]);
  expect((await team.listed("/v1/deliveries", "subscription_id")).sort()).toEqual(
    subscriptions.map(({ id }) => id).sort(),
  );
});
