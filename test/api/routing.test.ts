import { beforeEach, expect, test } from "vitest";
import { type Api, createApi } from "../support/api.js";
import { newProject, useReceiver } from "../support/api-fixtures.js";
import { awaitEvent, useNode } from "../support/fixtures.js";

const node = useNode({ HOOKWRIGHT_MAX_FANOUT: "6" });
const receiver = useReceiver();

let api: Api;
beforeEach(async () => {
  api = await newProject(node);
});
const addEndpoint = (name, fields) => api.post("/v1/endpoints", { url: `${receiver.url}/${name}`, ...fields });
const subscribe = ({ id }, event_type, channel) =>
  api.post("/v1/subscriptions", { endpoint_id: id, event_type, channel });

async function deliveriesOf(fields) {
  const { id } = await api.post("/v1/events", { payload: 1, ...fields });
  return (await api.get(`/v1/events/${id}`)).deliveries;
}

/** The names of the endpoints that an event is routed to. */
const reached = async (fields) =>
  (await deliveriesOf(fields))
    .map(({ url }) => url.slice(receiver.url.length + 1))
    .sort()
    .join(" ");

test("a subscription matches a name, a prefix of whole parts, or everything", async () => {
  const patterns = { all: "*", orders: "order.*", paid: "order.paid", items: "order.item.*", odd: "a+(b).*" };
  for (const [name, pattern] of Object.entries(patterns)) await addEndpoint(name, { event_types: [pattern] });
  await addEndpoint("unsubscribed");
  for (const [type, names] of [
    ["order.paid", "all orders paid"],
    ["order.paid.late", "all orders"],
    ["order.item.added", "all items orders"],
    ["order", "all"],
    ["orders.paid", "all"],
    ["Order.paid", "all"],
    ["a+(b).c", "all odd"],
    ["aab.c", "all"],
    [undefined, "all"],
  ]) {
    expect([type, await reached({ type })]).toEqual([type, names]);
  }
});

test("a subscription with a channel matches only that, and one without matches any", async () => {
  await subscribe(await addEndpoint("any"), "*");
  await subscribe(await addEndpoint("eu"), "*", "eu west");
  expect(await reached({ channel: "eu west" })).toBe("any eu");
  expect(await reached({ channel: "us" })).toBe("any");
  expect(await reached({})).toBe("any");
});

test("an endpoint gets one delivery, under its most specific subscription", async () => {
  const endpoint = await addEndpoint("one");
  const ids = [];
  const leastSpecificFirst = [["*"], ["*", "eu"], ["a.*"], ["a.b.*"], ["a.b.c"], ["a.b.c", "eu"]];
  for (const [pattern, channel] of leastSpecificFirst) ids.push((await subscribe(endpoint, pattern, channel)).id);
  for (const id of ids.toReversed()) {
    expect(await deliveriesOf({ type: "a.b.c", channel: "eu" })).toMatchObject([{ subscription_id: id }]);
    await api.patch(`/v1/subscriptions/${id}`, { is_enabled: false });
  }
  expect(await deliveriesOf({ type: "a.b.c", channel: "eu" })).toEqual([]);
});

test("the matching subscription's policy overrides the endpoint's", async () => {
  const endpoint = await addEndpoint("one", { event_types: ["*"], retry_policy: { max_attempts: 7 } });
  await api.post("/v1/subscriptions", { endpoint_id: endpoint.id, event_type: "a", retry_policy: { max_attempts: 2 } });
  expect(await deliveriesOf({ type: "a" })).toMatchObject([{ max_attempts: 2 }]);
  expect(await deliveriesOf({ type: "b" })).toMatchObject([{ max_attempts: 7 }]);
});

test("a named target takes the place of the subscriptions", async () => {
  await addEndpoint("subscriber", { event_types: ["*"] });
  const { id } = await addEndpoint("named", { event_types: ["other"] });
  const [a, b] = ["a", "b"].map((name) => `${receiver.url}/${name}`);
  expect(await reached({ type: "t", endpoint_id: id })).toBe("named");
  expect(await reached({ destination: a })).toBe("a");
  expect(await reached({ destination: [a, b, a] })).toBe("a b");
  expect((await api.request("POST", "/v1/events", { payload: 1, endpoint_id: "" })).status).toBe(404);
});

test("a paused endpoint gets deliveries, and a disabled or deleted one does not", async () => {
  const add = (state) => addEndpoint(state, { event_types: ["*"], state });
  await add("paused");
  const disabled = await add("disabled");
  await api.delete(`/v1/endpoints/${(await add("active")).id}`);
  expect(await reached({})).toBe("paused");
  expect(await api.post("/v1/events", { payload: 1, endpoint_id: disabled.id })).toMatchObject({ status: "skipped" });
});

test("an event that matches nothing is stored as skipped, and stays so", async () => {
  const { id, status } = await api.post("/v1/events", { type: "a", payload: 1 });
  expect(status).toBe("skipped");
  await addEndpoint("late", { event_types: ["a"] });
  expect(await api.get(`/v1/events/${id}`)).toMatchObject({ status, payload: 1, target_count: 0, deliveries: [] });
});

test("the largest fan-out reaches every endpoint once, and a larger one is refused whole", async () => {
  const names = ["a", "b", "c", "d", "e", "f"];
  for (const name of names) await addEndpoint(name, { event_types: ["*", "t"] });
  const { id } = await api.post("/v1/events", { type: "t", payload: 1 });
  await awaitEvent(api, id, "delivered");
  expect(
    receiver
      .arrivalsOf(id)
      .map(({ path }) => path.slice(1))
      .sort(),
  ).toEqual(names);

  await addEndpoint("g", { event_types: ["t"] });
  const refused = await api.request("POST", "/v1/events", { type: "t", payload: 1 });
  expect([refused.status, refused.body.message]).toEqual([400, expect.stringContaining("HOOKWRIGHT_MAX_FANOUT")]);
  expect(await api.all("/v1/events")).toHaveLength(1);
  expect(await api.all("/v1/deliveries")).toHaveLength(6);
});

test("a change through one node routes the very next publish through another", async () => {
  const other = createApi((await node.installation.startNode()).url, api.key);
  const endpoint = await addEndpoint("one");
  for (let round = 0; round < 10; round++) {
    const publish = () => other.post("/v1/events", { type: `round.${round}`, payload: round });
    expect((await publish()).status).toBe("skipped");
    const subscription = await subscribe(endpoint, `round.${round}`);
    expect((await receiver.awaitArrival((await publish()).id)).text).toBe(String(round));
    await api.delete(`/v1/subscriptions/${subscription.id}`);
    expect((await publish()).status).toBe("skipped");
  }
  const { id } = await addEndpoint("new", { event_types: ["new"] });
  expect(await other.post("/v1/events", { endpoint_id: id, payload: 1 })).toMatchObject({ target_count: 1 });
});
