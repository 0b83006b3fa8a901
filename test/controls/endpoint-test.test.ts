import { EndpointService } from "../../gen/hookwright/v1/endpoint_pb.js";
import { passesBoth } from "../deliver/verifiers.js";
import { testWithTeam } from "../routing/harness.js";
import { expectBadField } from "../support/api-fixtures.js";
import { useNode } from "../support/fixtures.js";
import { startReceiver } from "../support/receiver.js";
import { rpcClient } from "../support/rpc-clients.js";

const node = useNode({ HOOKWRIGHT_ROLE: "api", HOOKWRIGHT_ALLOW_NETWORKS: "127.0.0.1/32" });
const test = testWithTeam(node).concurrent;

test("a test is signed, needs no worker or active state, and verifies the present URL", async ({ team, expect }) => {
  const { path, secret } = await team.endpoint("a", { state: "disabled", headers: [{ name: "X-A", value: "1" }] });
  expect(await team.post(`${path}/test`)).toMatchObject({ success: true, attempt: { response_status: 200 } });
  const [arrival] = team.receiver.arrivals;
  expect(passesBoth(arrival, secret)).toBe(true);
  expect(arrival.headers).toMatchObject({ "hookwright-event-type": "hookwright.test", "x-a": "1" });
  expect(await team.get(path)).toMatchObject({ is_verified: true, state: "disabled" });
  expect(await team.listed("/v1/events")).toEqual([]);
  expect((await team.patch(path, { url: `${team.receiver.url}/moved` })).is_verified).toBe(false);
});

test("it sends the given payload exactly, or else the type's example", async ({ team, expect }) => {
  await team.post("/v1/event-types", { name: "paid", example_payload: '{"p": 1.10}' });
  const { id, path } = await team.endpoint("a");
  await team.post(`${path}/test`, { type: "paid" });
  await team.post(`${path}/test`, '{"type":"paid","payload":[ 9007199254740993 ]}');
  await rpcClient(EndpointService, team).testEndpoint({ id, payloadJson: "null" });
  expect(team.receiver.arrivals.map(({ text }) => text)).toEqual(['{"p": 1.10}', "[ 9007199254740993 ]", "null"]);
  expectBadField(await team.request("POST", `${path}/test`, { type: "hookwright.delivery.dead" }), "type");
});

test("a failure is reported, and leaves the endpoint as it was", async ({ team, expect }) => {
  team.receiver.answer = (_, response) => void response.writeHead(410).end("gone");
  const { path } = await team.endpoint("a", { circuit: { failure_threshold: 1 } });
  const before = await team.get(path);
  expect(await team.post(`${path}/test`)).toMatchObject({
    success: false,
    attempt: { result: "http_4xx", response_body: "gone" },
  });
  expect(await team.get(path)).toEqual(before);
});

test("the guard applies, and the 61st test in a minute is refused", async ({ team, expect, onTestFinished }) => {
  const outside = await startReceiver(undefined, "127.0.0.2");
  onTestFinished(() => outside.close());
  const { path } = await team.endpoint("a", { url: outside.url });
  for (let n = 0; n < 60; n++) expect((await team.post(`${path}/test`)).attempt.result).toBe("blocked");
  const { status, headers } = await team.request("POST", `${path}/test`);
  expect([status, headers.has("retry-after"), outside.connections]).toEqual([429, true, 0]);
});
