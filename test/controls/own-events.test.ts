import { inMs, ONE_ATTEMPT } from "../deliver/harness.js";
import { passesBoth } from "../deliver/verifiers.js";
import { testWithTeam } from "../routing/harness.js";
import { expectBadField } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";

const node = useNode();
const test = testWithTeam(node).concurrent;
const OWN = ["endpoint.disabled", "circuit.opened", "circuit.closed", "delivery.dead"].map(
  (end) => `hookwright.${end}`,
);
const [DISABLED, OPENED, CLOSED, DEAD] = OWN;

const noticesOf = async (team, count = 1) =>
  (await team.awaitArrivalsAt("ops", count)).map(({ text }) => JSON.parse(text));

test("disabling, by a 410 or by a caller, is announced once, by name only", async ({ team, expect }) => {
  team.receiver.answer = ({ path }) => (path === "/gone" ? 410 : 200);
  const { secret } = await team.endpoint("ops", { event_types: [DISABLED] });
  await team.endpoint("star", { event_types: ["*"] });
  const { id: application_id } = await team.post("/v1/applications", { name: "a" });
  const gone = await team.endpoint("gone", { application_id, event_types: ["*"] });
  await team.post("/v1/events/batch", { events: Array(3).fill({ application_id, payload: {} }) });
  await noticesOf(team);
  const other = await team.endpoint("other");
  for (const _ of [1, 2]) await team.patch(other.path, { state: "disabled", state_reason: "moved" });

  expect(await noticesOf(team, 2)).toMatchObject([
    { type: DISABLED, data: { endpoint_id: gone.id, application_id, reason: expect.stringContaining("410") } },
    { type: DISABLED, data: { endpoint_id: other.id, url: other.url, reason: "moved" } },
  ]);
  expect(passesBoth(team.arrivalsAt("ops")[0], secret)).toBe(true);
  expect(await team.listed(`/v1/events?type=${DISABLED}`, "target_count")).toEqual([1, 1]);
});

test("a circuit announces that it opened, and that it closed", async ({ team, expect }) => {
  team.receiver.answer = ({ path, headers }) => (path === "/flaky" && headers["hookwright-attempt"] < 3 ? 500 : 200);
  await team.endpoint("ops", { event_types: OWN });
  const { id: endpoint_id } = await team.endpoint("flaky", {
    circuit: { failure_threshold: 1, success_threshold: 1, cooldown_seconds: 1 },
    retry_policy: { schedule: [0.01, 0.01, 600] },
  });
  await team.until(`/v1/events/${(await team.publish({ endpoint_id })).id}`, { status: "delivered" });
  expect(await noticesOf(team, 2)).toMatchObject([OPENED, CLOSED].map((type) => ({ type, data: { endpoint_id } })));
});

test("a delivery is announced each time it dies, whatever the catalogue demands", async ({ team, expect }) => {
  team.receiver.answer = ({ path }) => (path === "/bad" ? 500 : 200);
  await team.post("/v1/event-types", { name: "paid" });
  await team.patch(`/v1/projects/${team.project}`, { require_event_types: true });
  await team.subscriber("ops", { event_type: DEAD, filter_expression: "payload.data.event_type == 'paid'" });
  const { id: endpoint_id } = await team.endpoint("bad", ONE_ATTEMPT);
  const event = await team.publish({ endpoint_id, type: "paid" });
  const [{ id }] = (await team.until(`/v1/events/${event.id}`, { status: "failed" })).deliveries;
  await team.post(`/v1/dlq/${id}/retry`);
  const data = { delivery_id: id, event_id: event.id, endpoint_id, reason: "max_retries_exceeded" };
  expect(await noticesOf(team, 2)).toMatchObject([1, 2].map((attempts) => ({ data: { ...data, attempts } })));
});

test("none can be published, or subscribed to by a pattern or by an application", async ({ team }) => {
  const { id: application_id } = await team.post("/v1/applications", { name: "a" });
  const [own, customers] = [await team.endpoint("own"), await team.endpoint("customer", { application_id })];
  expectBadField(await team.request("POST", "/v1/events", { type: DEAD, payload: {} }), "type");
  for (const [{ id: endpoint_id, path }, event_type] of [
    [own, "hookwright.*"],
    [own, "hookwright.circuit.*"],
    [customers, DEAD],
  ]) {
    const event_types = [event_type];
    expectBadField(await team.request("POST", "/v1/subscriptions", { endpoint_id, event_type }), "event_type");
    expectBadField(
      await team.request("POST", "/v1/subscriptions/bulk", { endpoint_id, event_types }),
      "event_types[0]",
    );
    expectBadField(await team.request("PATCH", path, { event_types }), "event_types[0]");
  }
});

test("a notice that dies and opens a circuit raises no further one", async ({ team, expect }) => {
  team.receiver.answer = ({ path }) => (path === "/marker" ? 200 : 500);
  const ops = await team.endpoint("ops", { event_types: OWN, ...ONE_ATTEMPT, circuit: { failure_threshold: 1 } });
  await team.publish({ endpoint_id: (await team.endpoint("bad", ONE_ATTEMPT)).id });
  await team.until("/v1/dlq", { data: [{ event_type: DEAD }, { event_type: null }] });
  await team.until(ops.path, { circuit_state: "open" });
  await team.publish({ type: "marker", destination: `${team.receiver.url}/marker`, deliver_at: inMs(300) });
  await team.awaitArrivalsAt("marker");
  expect(await team.listed("/v1/events", "type")).toEqual(["marker", DEAD, null]);
});
