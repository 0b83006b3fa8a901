import { expect, test } from "vitest";
import { Health, HealthCheckResponse_ServingStatus as Status } from "../../gen/grpc/health/v1/health_pb.js";
import { useReceiver } from "../support/api-fixtures.js";
import { awaitEvent, useNode } from "../support/fixtures.js";
import { RPC_PROTOCOLS, refusalOf, rpcClient } from "../support/rpc-clients.js";

const node = useNode();
const receiver = useReceiver();
const withoutKey = (path, headers) => fetch(node.url + path, { headers, redirect: "manual" });

test.each([
  ["/healthz", { status: "ok" }],
  ["/healthz?from=probe", { status: "ok" }],
  ["/readyz", { ready: true, mongodb: "up", redis: "up", stopping: false }],
])("%s needs no key", async (path, body) => {
  const response = await withoutKey(path);
  expect([response.status, await response.json()]).toEqual([200, body]);
  expect((await fetch(node.url + path, { method: "HEAD" })).status).toBe(200);
});

test.each(RPC_PROTOCOLS)("grpc.health answers over %s with no key", async (protocol) => {
  const health = rpcClient(Health, { url: node.url }, protocol);
  for (const service of ["", "hookwright.v1.EventService"]) {
    expect((await health.check({ service })).status).toBe(Status.SERVING);
  }
  expect((await refusalOf(health.check({ service: "nothing" }))).code).toBe("not_found");
  expect((await health.list({})).statuses["hookwright.v1.DlqService"].status).toBe(Status.SERVING);
});

test.each([
  ["", Status.SERVING],
  ["nothing", Status.SERVICE_UNKNOWN],
])("a watch of the service %j begins with its status", async (service, status) => {
  const abort = new AbortController();
  const updates = rpcClient(Health, { url: node.url }).watch({ service }, { signal: abort.signal });
  expect((await updates[Symbol.asyncIterator]().next()).value.status).toBe(status);
  abort.abort();
});

test("/metrics counts calls, events and attempts, and shows no project's data", async () => {
  const { id } = await node.post("/v1/events", { destination: receiver.url, type: "private.type", payload: 1 });
  await node.request("POST", "/v1/events", {});
  await awaitEvent(node, id, "delivered");
  const response = await withoutKey("/metrics");
  const text = await response.text();
  expect(response.headers.get("content-type")).toContain("text/plain");
  expect(text.split("\n")).toEqual(
    expect.arrayContaining([
      'hookwright_api_calls_total{rpc="PublishEvent",code="ok"} 1',
      'hookwright_api_calls_total{rpc="PublishEvent",code="invalid_argument"} 1',
      "hookwright_events_published_total 1",
      'hookwright_attempts_total{result="http_2xx"} 1',
    ]),
  );
  for (const secret of [id, receiver.url, "private.type", node.key]) expect(text).not.toContain(secret);
});

test("GET / is a 403 that points to the dashboard, and a browser is sent there", async () => {
  const plain = await withoutKey("/");
  expect(plain.status).toBe(403);
  expect(await plain.json()).toMatchObject({
    error: "permission_denied",
    message: expect.stringContaining("/dashboard"),
  });
  const browser = await withoutKey("/", { accept: "text/html,application/xhtml+xml,*/*;q=0.8" });
  expect([browser.status, browser.headers.get("location")]).toEqual([302, "/dashboard"]);
});
