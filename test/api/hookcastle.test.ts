// A client that was written for HookCastle's /v1/events works unchanged.
import { expect, test } from "vitest";
import { idsOf, useReceiver } from "../support/api-fixtures.js";
import { awaitEvent, ownReceiver, useNode } from "../support/fixtures.js";

const node = useNode();
const receiver = useReceiver();
const TIME = expect.stringMatching(/^\d{4}-.+Z$/);
const payload = { event: "invoice.sent", invoice: "inv_7" };

test("a publish to a URL is queued, and then reads as delivered with its last attempt", async () => {
  const destination = `${receiver.url}/hook`;
  const { status, body } = await node.request("POST", "/v1/events", JSON.stringify({ destination, payload }, null, 2));
  expect(status).toBe(201);
  const id = expect.stringMatching(/^evt_/);
  expect(body).toMatchObject({ id, status: "queued", destination, created_at: TIME, attempts: 0 });
  expect(await awaitEvent(node, body.id, "delivered")).toMatchObject({
    destination,
    payload,
    attempts: 1,
    last_attempt: { at: TIME, response_status: 200, duration_ms: expect.any(Number) },
  });
});

test("a list of destinations fans out, with the event's headers", async () => {
  const destination = [`${receiver.url}/a`, `${receiver.url}/b`];
  const { id } = await node.post("/v1/events", { destination, payload, headers: { "X-Tenant-7": "blue" } });
  expect(await awaitEvent(node, id, "delivered")).toMatchObject({ destination, attempts: 2 });
  const arrivals = receiver.arrivalsOf(id).map(({ path, headers }) => `${path} ${headers["x-tenant-7"]}`);
  expect(arrivals.sort()).toEqual(["/a blue", "/b blue"]);
});

test("the log has an entry for a timeout and for the success after it", async () => {
  const slowOnce = await ownReceiver((_arrival, response) => {
    if (slowOnce.arrivals.length > 1) response.writeHead(200, { "Content-Type": "text/plain" }).end();
  });
  const settings = { url: slowOnce.url, timeout_ms: 200, retry_policy: { schedule: [3600] } };
  const endpoint = await node.post("/v1/endpoints", settings);
  const { id } = await node.post("/v1/events", { endpoint_id: endpoint.id, payload });
  await slowOnce.awaitArrivals(1);
  await expect.poll(async () => (await node.get(`/v1/events/${id}`)).attempts).toBe(1);
  await node.patch(`/v1/endpoints/${endpoint.id}`, { timeout_ms: null });
  await node.post(`/v1/deliveries/${(await node.get(`/v1/events/${id}`)).deliveries[0].id}/retry`);

  const timing = { at: TIME, duration_ms: expect.any(Number) };
  expect(await awaitEvent(node, id, "delivered")).toMatchObject({
    attempts: 2,
    log: [
      { ...timing, result: "timeout", response_status: null },
      { ...timing, result: "http_2xx", response_status: 200, response_headers: { "content-type": "text/plain" } },
    ],
  });
});

test("an endpoint takes its retry policy, and a failed event is listed and replayed elsewhere", async () => {
  const refusing = await ownReceiver(() => 404);
  const retry_policy = { schedule: [10, 60, 300, 1800], max_attempts: 4, retry_on_4xx: false };
  const endpoint = await node.post("/v1/endpoints", { url: refusing.url, retry_policy });
  expect(endpoint.retry_policy).toMatchObject(retry_policy);
  const { id, created_at } = await node.post("/v1/events", { endpoint_id: endpoint.id, payload, idempotency_key: "k" });

  const query = `status=failed&limit=20&endpoint_id=${endpoint.id}&since=${created_at.replace(/\.\d+/, "")}`;
  await expect.poll(async () => idsOf((await node.get(`/v1/events?${query}`)).data)).toEqual([id]);
  const replay = await node.post(`/v1/events/${id}/replay`, { destination: receiver.url });
  expect(JSON.parse((await receiver.awaitArrival(replay.id)).text)).toEqual(payload);
  expect(await node.get(`/v1/events/${id}`)).toMatchObject({ status: "failed", log: [{ result: "http_4xx" }] });
});
