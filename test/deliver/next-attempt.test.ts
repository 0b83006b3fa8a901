import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { MASK } from "../../src/model/target-url.js";
import { createApi } from "../support/api.js";
import { awaitFields, ownReceiver, useNode } from "../support/fixtures.js";

const node = useNode();
const HOURLY = { retry_policy: { schedule: [3600] } };

async function endpointThat(answers: number | undefined, settings = {}) {
  const { url } = await ownReceiver(() => answers);
  const endpoint = await node.post("/v1/endpoints", { url, ...settings });
  async function publish(fields = {}) {
    const { id } = await node.post("/v1/events", { endpoint_id: endpoint.id, payload: { total: 1 }, ...fields });
    return (await node.get(`/v1/events/${id}`)).deliveries[0];
  }
  return { ...endpoint, publish };
}

const awaitWait = ({ id }, wait) => awaitFields(node, `/v1/deliveries/${id}`, { wait });

test("a delivery says that it waits for its retry, and the next of its key names it", async () => {
  const { publish } = await endpointThat(500, HOURLY);
  const [first, second] = [await publish({ order_key: "k" }), await publish({ order_key: "k" })];
  const { wait, next_attempt_at } = await awaitWait(first, { reason: "retry" });
  expect(wait.until).toBe(next_attempt_at);
  await awaitWait(second, { reason: "earlier_event", behind_event_id: first.event_id, behind_delivery_id: first.id });
});

test("a pause, or a disabled endpoint, is named before a time", async () => {
  const { id, publish } = await endpointThat(200);
  const until = new Date(Math.ceil(Date.now() / 1000) * 1000 + 3_600_123).toISOString();
  const delivery = await publish({ deliver_at: until });
  await awaitWait(delivery, { reason: "scheduled", until });
  for (const state of ["paused", "disabled"]) {
    await node.patch(`/v1/endpoints/${id}`, { state });
    await awaitWait(delivery, { reason: state, until: null });
  }
});

test("an open circuit is named, with the end of its cooldown", async () => {
  const { publish } = await endpointThat(500, { ...HOURLY, circuit: { failure_threshold: 1, cooldown_seconds: 600 } });
  await awaitWait(await publish(), { reason: "retry" });
  await awaitWait(await publish(), { reason: "circuit_open", until: expect.any(String) });
});

test("a due delivery waits for a rate limit or else a slot, and a finished one for nothing", async () => {
  const application = await node.post("/v1/applications", { name: "slow", rate_limit_per_hour: 1 });
  const limited = await endpointThat(200, { application_id: application.id });
  const sent = await limited.publish({ application_id: application.id });
  await awaitFields(node, `/v1/deliveries/${sent.id}`, { status: "delivered", wait: null });
  await awaitWait(await limited.publish({ application_id: application.id }), { reason: "rate_limit" });

  const hanging = await endpointThat(undefined, { max_concurrency: 1 });
  await awaitFields(node, `/v1/deliveries/${(await hanging.publish()).id}`, { status: "delivering", wait: null });
  await awaitWait(await hanging.publish(), { reason: "turn" });
});

test("the request shows no secret, and a signature only to a caller who may manage", async () => {
  const headers = [{ name: "X-Api-Key", value: "hush" }];
  const { secret, publish } = await endpointThat(200, { headers, signature_header: "X-Mac" });
  const { id } = await publish({ headers: { "X-Trace": "7" } });
  async function headersFor(api) {
    const { request } = await api.get(`/v1/deliveries/${id}`);
    return Object.fromEntries(request.headers.map(({ name, value }) => [name, value]));
  }
  const shown = await headersFor(node);
  expect(shown).toMatchObject({ "X-Api-Key": MASK, "X-Trace": "7", "X-Mac": expect.stringMatching(/^t=/) });
  expect(new Webhook(secret).verify('{"total":1}', shown)).toEqual({ total: 1 });
  const { key } = await node.post("/v1/api-keys", { scopes: ["read"] });
  expect(await headersFor(createApi(node.url, key))).toMatchObject({ "X-Mac": MASK, "webhook-signature": MASK });
});
