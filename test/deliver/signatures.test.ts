import { useNode } from "../support/fixtures.js";
import { failing, LONG_WAIT, testOn } from "./harness.js";
import { passesBoth, passesStandard, passesTimestamped } from "./verifiers.js";

const node = useNode();
const test = testOn(node);

async function arrivalAt({ receiver, send }) {
  await (await send({ payload: { text: "grüß 😀" } })).reaches("delivered");
  return receiver.arrivals.at(-1);
}
const rotate = ({ path }, body = {}) => node.post(`${path}/rotate-secret`, body);

test.concurrent("both signatures verify with the generated secret, and with no other secret or body", async ({
  rig,
  expect,
}) => {
  const [target, other] = [await rig.target(), await rig.target()];
  const { secret } = target.endpoint;
  const arrival = await arrivalAt(target);
  expect(secret).toMatch(/^whsec_[A-Za-z0-9+/]{32,}=*$/);
  expect(arrival.headers["hookwright-signature"]).toMatch(
    new RegExp(`^t=${arrival.headers["webhook-timestamp"]},v1=[0-9a-f]{64}$`),
  );
  for (const passes of [passesStandard, passesTimestamped]) {
    expect(passes(arrival, secret)).toBe(true);
    expect(passes(arrival, other.endpoint.secret)).toBe(false);
    expect(passes({ ...arrival, body: Buffer.from("{}") }, secret)).toBe(false);
  }
});

test.concurrent.for([
  ["whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"],
  ["whsec_not base64!", "raw"],
  ["whsec_", "raw"],
  ["c2VjcmV0c2VjcmV0", "raw"],
  [" geheim ü 🔑 ", "raw"],
  ["x", "raw"],
])("the supplied secret %j signs", async ([secret, format], { rig, expect }) => {
  const arrival = await arrivalAt(await rig.target(undefined, { secret }));
  expect(passesStandard(arrival, secret, format)).toBe(true);
  expect(passesTimestamped(arrival, secret)).toBe(true);
});

test.concurrent("signature_header and event_id_header name headers that no custom one can replace", async ({
  rig,
  expect,
}) => {
  const headers = [
    { name: "x-castle-signature", value: "forged" },
    { name: "X-EVENT-ID", value: "forged" },
  ];
  const target = await rig.target(undefined, {
    signature_header: "X-Castle-Signature",
    event_id_header: "X-Event-Id",
    headers,
  });
  const arrival = await arrivalAt(target);
  expect(passesTimestamped(arrival, target.endpoint.secret, "x-castle-signature")).toBe(true);
  expect(passesStandard(arrival, target.endpoint.secret)).toBe(true);
  expect(arrival.headers["x-event-id"]).toBe(arrival.id);
  expect(arrival.headers).not.toHaveProperty("hookwright-signature");
});

test.concurrent("in the grace period both secrets sign, the old one last; after it only the new", async ({
  rig,
  expect,
}) => {
  const target = await rig.target();
  const old = target.endpoint.secret;
  const { secret, secret_version, previous_secret_expires_at } = await rotate(target, { grace_period_seconds: 4 });
  const during = await arrivalAt(target);
  expect(secret_version).toBe(2);
  expect([passesBoth(during, old), passesStandard(during, secret)]).toEqual([true, true]);
  const signature = during.headers["hookwright-signature"].replace(/,v1=\w+$/, "");
  expect(passesTimestamped({ ...during, headers: { "hookwright-signature": signature } }, secret)).toBe(true);

  await target.send({ deliver_at: previous_secret_expires_at });
  const [, after] = await target.receiver.awaitArrivals(2);
  expect([passesBoth(after, secret), passesStandard(after, old)]).toEqual([true, false]);
});

test.concurrent("after two rotations in a row, a receiver that still has the first secret goes on verifying", async ({
  rig,
  expect,
}) => {
  const target = await rig.target();
  const began = Date.now();
  const [second, third] = [await rotate(target), await rotate(target)];
  const arrival = await arrivalAt(target);
  expect(third.secret_version).toBe(3);
  expect(third.secret).not.toBe(second.secret);
  expect((Date.parse(third.previous_secret_expires_at) - began) / 60_000).toBeCloseTo(60, 0);
  expect(passesBoth(arrival, target.endpoint.secret)).toBe(true);
  expect([second, third].map(({ secret }) => passesStandard(arrival, secret))).toEqual([true, true]);
});

test.concurrent("a grace period of 0 ends every earlier secret, also for a delivery that waits", async ({
  rig,
  expect,
}) => {
  const target = await rig.target(failing(1), LONG_WAIT);
  const event = await target.send();
  await event.reaches("retrying");
  const second = await rotate(target);
  const third = await rotate(target, { grace_period_seconds: 0 });
  await node.post(`${event.path}/retry`);
  const [, arrival] = await target.receiver.awaitArrivals(2);
  expect(passesBoth(arrival, third.secret)).toBe(true);
  expect([target.endpoint, second].map(({ secret }) => passesStandard(arrival, secret))).toEqual([false, false]);
});

test("the project's secret signs for destinations, and rotates like an endpoint's", async ({ rig, expect }) => {
  const receiver = await rig.receive();
  const target = { receiver, send: (fields) => rig.publish({ destination: receiver.url, ...fields }) };
  const first = await node.get("/v1/signing-secret");
  expect(first).toMatchObject({ secret_version: 1, previous_secret_expires_at: null });
  expect(passesBoth(await arrivalAt(target), first.secret)).toBe(true);
  expect(passesStandard(await arrivalAt(await rig.target()), first.secret)).toBe(false);

  const second = await node.post("/v1/signing-secret/rotate");
  expect(await node.get("/v1/signing-secret")).toEqual({ ...second, secret_version: 2 });
  const during = await arrivalAt(target);
  expect([passesBoth(during, first.secret), passesStandard(during, second.secret)]).toEqual([true, true]);

  await node.post("/v1/signing-secret/rotate", { secret: "our own", grace_period_seconds: 0 });
  const after = await arrivalAt(target);
  expect([passesStandard(after, "our own", "raw"), passesTimestamped(after, "our own")]).toEqual([true, true]);
  expect([first, second].map(({ secret }) => passesStandard(after, secret))).toEqual([false, false]);
});
